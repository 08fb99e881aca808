from support.running import flow_command


def test_flow_check_names_each_localizer_that_could_not_run(graph):
    wires = "map: world.map, odometry: log.odometry"
    counts = "params: {min_particles: 900, max_particles: 800}"
    nodes = f"""
        nodes:
          world: {{use: WorldMap}}
          log: {{use: LogPlayer, params: {{path: graph.yaml}}}}
          deaf: {{use: BeamLocalizer, inputs: {{{wires}}}}}
          beams: {{use: BeamLocalizer, {counts}, inputs: {{{wires}, scan: log.scan}}}}
          particles: {{use: ParticleLocalizer, {counts}, inputs: {{{wires}, scan: log.scan}}}}
          places: {{use: PlaceLocalizer, inputs: {{odometry: log.odometry, scan: log.scan}}}}
    """
    done = flow_command("check", graph(nodes))
    assert done.returncode == 2
    assert "wire `sonar`, `scan` or both" in done.stderr
    assert done.stderr.count("min_particles (900) is above max_particles (800)") == 2
    assert "it has no map" in done.stderr
