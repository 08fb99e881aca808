description: A Ratslife brain with no memory, which follows walls and darts to feeders that it sees
params:
  name: null              # not used: it is here so that the brains swap
  rest: null              # not used: it is here so that the brains swap
  speed: 0.3              # metres a second, at most
inputs:
  scan: [feed.scan, walls.scan]
  odometry: []
  senses: feed.senses
outputs:
  command: arbiter.command
nodes:
  feed:
    use: FeederSeeker
    params: {speed: "${speed}"}
  walls:
    use: WallFollower
    params: {speed: "${speed}"}
  arbiter:
    use: Subsumption
    inputs: {first: feed.command, second: walls.command}
