"""A ROS 2 node that takes one step of a generated controller for each measurement.

    python controller_node.py --ros-args -p project:=pendulum

It needs only rclpy, std_msgs and tubegen_bindings. docs/integrations.md lists its topics.
"""

import contextlib
import math

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import Bool, Empty, Float64MultiArray, String

import tubegen_bindings

DEPTH = 10  # of each topic's queue


class ControllerNode(Node):
    """Spin it on one thread: calls on a controller must not overlap."""

    def __init__(self, **options):
        super().__init__("controller", **options)
        self.controller = tubegen_bindings.load(self.setting("project", "."))
        signature = self.controller.signature
        self.filtering = self.setting("filter", False)
        self.smooth = self.setting("smooth", 0.0)
        self.restarting = self.setting("restart", False)
        if self.restarting and signature.sensors:
            raise ValueError("restart is not for a controller with an estimator")
        self.budget = self.setting("budget", 20)
        timeout = self.setting("timeout", 1.5 * (signature.dt or 0.0))

        self.wish = [math.nan] * len(signature.inputs)  # The stored law flies until there is one.
        self.late = False
        self.watchdog = None
        if timeout > 0:
            self.watchdog = self.create_timer(timeout, self.on_timeout)
            self.watchdog.cancel()  # until the first measurement

        self.input = self.create_publisher(Float64MultiArray, "input", DEPTH)
        self.safe = self.create_publisher(Bool, "safe", DEPTH)
        self.status = self.create_publisher(String, "status", DEPTH)
        self.create_subscription(Float64MultiArray, "state", self.on_state, DEPTH)
        self.create_subscription(Float64MultiArray, "wish", self.on_wish, DEPTH)
        self.create_subscription(Empty, "acknowledge", self.on_acknowledge, DEPTH)

    def setting(self, name, default):
        """ROS reads `timeout:=0` as an integer, and would refuse that for a real number."""
        real = isinstance(default, float)
        about = ParameterDescriptor(read_only=True, dynamic_typing=real)
        value = self.declare_parameter(name, default, about).value
        if real and type(value) not in (int, float):
            raise ValueError(f"the parameter {name} must be a number, not {value!r}")
        return float(value) if real else value

    def numbers(self, topic, message, size):
        """A message of the wrong size counts as not finite, which the controller can handle."""
        if len(message.data) == size:
            return list(message.data)
        self.get_logger().error(f"{topic} needs {size} numbers, not {len(message.data)}")
        return [math.nan] * size

    def on_state(self, message):
        if self.watchdog is not None:
            self.watchdog.reset()
        x = self.numbers("state", message, len(self.controller.signature.readings))
        if self.restarting:
            try:
                self.controller.restart(x)
            except ValueError:  # No input goes out yet: a restart assumes the initial one.
                self.safe.publish(Bool(data=False))
                self.status.publish(String(data=tubegen_bindings.Status.BAD_MEASUREMENT.name))
                return
            self.restarting = False
        if self.filtering:
            step = self.controller.filter(x, self.wish, smooth=self.smooth, budget=self.budget)
        else:
            step = self.controller.step(x, budget=self.budget)
        self.input.publish(Float64MultiArray(data=step.u.tolist()))
        self.safe.publish(Bool(data=step.guaranteed and step.assumptions_held and not self.late))
        self.status.publish(String(data=step.status.name))

    def on_wish(self, message):
        self.wish = self.numbers("wish", message, len(self.wish))

    def on_timeout(self):
        """The guarantee assumes a measurement in every step."""
        if not self.late:
            self.get_logger().error("a measurement is overdue")
        self.late = True
        self.safe.publish(Bool(data=False))

    def on_acknowledge(self, _):
        self.late = False
        self.controller.acknowledge()


def main():
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(ControllerNode())
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
