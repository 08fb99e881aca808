"""Lines of CARMEN logs, written from the format's description."""


def _line(*fields):
    return " ".join(map(str, fields)) + "\n"


def odom(stamp, pose=(0, 0, 0), speed=0, turn_rate=0):
    return _line("ODOM", *pose, speed, turn_rate, 0, stamp, "robot", 0)


def flaser(stamp, ranges=(1, 2, 3), robot=(0, 0, 0), laser=None):
    return _line("FLASER", len(ranges), *ranges, *(laser or robot), *robot, stamp, "robot", 0)


def robot_laser(stamp, ranges=(1, 2, 3), robot=(0, 0, 0), laser=None, remissions=()):
    """Its beams start at -2 rad, 0.25 rad apart, and reach 30 m."""
    return _line(
        *("ROBOTLASER1", 0, -2, 4, 0.25, 30, 0.01, 0),
        *(len(ranges), *ranges, len(remissions), *remissions),
        *(*(laser or robot), *robot, 0.5, 0.1, 0, 0, 0, stamp, "robot", 0),
    )
