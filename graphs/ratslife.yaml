description: Two simulated robots compete for four feeders in a maze; one maps, one follows walls
params:
  world: maze                     # a ROS map's YAML file, or a built-in world
  blue: mapping_brain             # a brain: mapping_brain, wall_brain or your own subgraph
  red: wall_brain                 # a brain: mapping_brain, wall_brain or your own subgraph
  blue_start: [0.55, 0.55, 0]     # [x, y, heading]; the default is for the maze, so set it with `world`
  red_start: [6.55, 5.55, 3.1416] # [x, y, heading]; the default is for the maze, so set it with `world`
  feeders: null                   # [[x, y], ...]; without them, the seed scatters four
  rest: 180                       # seconds for which a feeder is empty after a meal
  speed: 0.3                      # metres a second, at most, for both robots
  duration: 900                   # seconds at most
  encore: 60                      # seconds for which a sole survivor plays on
nodes:
  game:
    use: Feeders
    params:
      world: ${world}
      places: ${feeders}
      rest: ${rest}
      duration: ${duration}
      encore: ${encore}
    inputs:
      bodies: [blue.body, red.body]
  blue:
    use: rat
    params:
      name: blue
      brain: ${blue}
      start: ${blue_start}
      world: ${world}
      rest: ${rest}
      speed: ${speed}
    inputs: {others: red.body, standings: game.standings}
  red:
    use: rat
    params:
      name: red
      brain: ${red}
      start: ${red_start}
      world: ${world}
      rest: ${rest}
      speed: ${speed}
    inputs: {others: blue.body, standings: game.standings}
