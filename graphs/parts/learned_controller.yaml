description: Steer by a network, from the lidar alone. It swaps with WallFollower
params:
  model: ../models/wall_follower.onnx   # as `flow train` writes it
  sectors: null                         # as given to `flow train`
  sight: null
  speed: null                           # at most, in metres a second
inputs:
  scan: senses.scan
outputs:
  command: motion.command
nodes:
  senses:
    use: ScanSectors
    params: {sectors: "${sectors}", sight: "${sight}"}
  network:
    use: NeuralNetwork
    params: {model: "${model}"}
    inputs:
      vector: senses.vector
  motion:
    use: VectorCommand
    params: {speed: "${speed}"}
    inputs:
      vector: network.output
