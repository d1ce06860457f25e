"""Close the loop through the example's node. Only for a namespace of loopback.

The arguments are a project, the file for its run, a project with sensors, and a run of that one.
"""

import socket
import sys
import time

import numpy as np
import pytest
import rclpy
from controller_node import ControllerNode
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, Float64MultiArray

from integrations import loops

assert [name for _, name in socket.if_nameindex()] == ["lo"], "ROS would look for peers"
settings = f"project:={sys.argv[1]}", "timeout:=0", "smooth:=0"
rclpy.init(args=["--ros-args", *(word for setting in settings for word in ("-p", setting))])
plant, executor = rclpy.create_node("plant"), SingleThreadedExecutor()
executor.add_node(plant)
executor.add_node(node := ControllerNode())
inputs, flags = [], []
plant.create_subscription(Float64MultiArray, "input", lambda m: inputs.append(m.data[0]), 10)
plant.create_subscription(Bool, "safe", lambda m: flags.append(m.data), 10)
state = plant.create_publisher(Float64MultiArray, "state", 10)


def wait(done):
    end = time.monotonic() + 60
    while not done():
        assert time.monotonic() < end
        executor.spin_once(timeout_sec=0.05)


def decide(k, x):
    state.publish(Float64MultiArray(data=list(x)))
    wait(lambda: min(len(inputs), len(flags)) > k)
    return inputs[k]


wait(lambda: all(one.get_subscription_count() for one in (state, node.input, node.safe)))
np.save(sys.argv[2], loops.fly(decide))
assert all(flags)
node.controller.reset()
assert abs(decide(loops.STEPS, [1.0, 2.0, 3.0])) <= 3 and not flags[-1]

node.controller.reset()
node.restarting, sent = True, len(inputs)
for x in [np.nan, 0.0], [-0.5, 0.0]:
    told = len(flags)
    state.publish(Float64MultiArray(data=x))
    wait(lambda told=told: len(flags) > told)
wait(lambda: len(inputs) > sent)
assert flags[-2:] == [False, True] and len(inputs) == sent + 1

executor.remove_node(node)
node.destroy_node()
wait(lambda: not state.get_subscription_count())
sensed = [Parameter("project", value=sys.argv[3])]
executor.add_node(node := ControllerNode(parameter_overrides=sensed))
wait(lambda: all(one.get_subscription_count() for one in (state, node.input, node.safe)))
inputs.clear()
flags.clear()
readings, expected = np.load(sys.argv[4])
np.testing.assert_allclose([decide(k, [y]) for k, y in enumerate(readings)], expected, atol=1e-9)
assert all(flags)
with pytest.raises(ValueError, match="restart is not for"):
    ControllerNode(parameter_overrides=[*sensed, Parameter("restart", value=True)])
