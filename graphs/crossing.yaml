description: A simulated robot tracks people who walk across its way, gives way, and draws route.png
params:
  world: hall                  # a ROS map's YAML file, or a built-in world
  start: null                  # [x, y, heading]; without it, the world chooses
  goal: null                   # [x, y, heading]; without it, the world chooses
  obstacles:                   # for the simulator; by default two walkers who stop for nobody
    - {x: 3.3, y: 7.5, via: [[3.3, 0.8]], speed: 0.7, radius: 0.25}
    - {x: 9.0, y: 1.5, via: [[3.0, 7.0]], speed: 0.9, radius: 0.25, appears: 7}
  follower: PurePursuit        # or DynamicWindow
  local_map: ObstacleTracker   # LocalMap takes everything to stand still
nodes:
  robot:
    use: navigate
    params:
      world: ${world}
      start: ${start}
      goal: ${goal}
      obstacles: ${obstacles}
      follower: ${follower}
      local_map: ${local_map}
