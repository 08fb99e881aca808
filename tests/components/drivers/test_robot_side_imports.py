import subprocess
import sys

MODULES = {
    "control": ["selector", "guard", "wheel_targets", "wheel_loops", "teleoperation"],
    "drivers": ["serial.serial_port", "gps.receiver", "sonar", "mpu6050"],
    "drivers.lidars": ["rplidar", "ld06", "hokuyo"],
    "drivers.bases": ["arduino_bridge", "create", "h_bridge"],
    "localization": ["odometer"],
}


def test_the_robots_side_imports_neither_numba_nor_scipy_nor_the_pi_extra():
    names = [f"{package}.{name}" for package, inside in MODULES.items() for name in inside]
    code = "".join(f"import flow_components.{name}\n" for name in names)
    code += "import sys; print(sorted({'numba', 'scipy', 'gpiozero', 'smbus2'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
