"""A network namespace for each node, joined by a router in this process that can delay, drop and
record their packets. Nothing leaves the namespaces."""
import ctypes
import fcntl
import heapq
import os
import random
import select
import socket
import struct
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

CLONE_NEWNET, TUNSETIFF, IFF_TUN_NO_PI = 0x40000000, 0x400454CA, 0x1001


def make_host(number):
    """Moves the calling thread to a new namespace. Returns that, and its end of the wire."""
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot make a network namespace")
    wire = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(wire, TUNSETIFF, struct.pack("16sH", b"wire", IFF_TUN_NO_PI))
    subprocess.run(["ip", "-batch", "-"], check=True, text=True, input=(
        f"link set lo up\naddress add 10.77.0.{number}/24 dev wire\nlink set wire up\n"))
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY), wire


def make_loopback_host():
    """Moves the calling thread to a new namespace that has nothing but loopback, and returns it."""
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot make a network namespace")
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise OSError("a new network namespace has other interfaces than loopback")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def blocking(fault, a, b):
    """A router's `passes` that drops all "tcp", or the "large" packets, between two hosts. Those
    are numbered from 1."""
    def passes(packet):
        is_hit = {"tcp": packet[9] == 6, "large": len(packet) > 1200}.get(fault, False)
        return not (is_hit and {packet[15], packet[19]} == {a, b})
    return passes


class Router(threading.Thread):
    def __init__(self, network):
        super().__init__(daemon=True)
        self.namespaces, self.wires = [], []
        self.side, self.loss, self.delay, self.jitter = set(), 0, 0, 0
        self.passes = lambda packet: True
        self.capture, self.ended, self.random = [], False, random.Random(1)
        for k, node in enumerate(network.nodes):
            with ThreadPoolExecutor(1) as thread:
                namespace, wire = thread.submit(make_host, k + 1).result()
            self.namespaces.append(namespace)
            self.wires.append(wire)
            node["address"] = f"10.77.0.{k + 1}:7400"
            network.prefixes[node["name"]] = ["nsenter",
                                              f"--net=/proc/{os.getpid()}/fd/{namespace}"]
        network.prefix = network.prefixes["n1"]

    def inject(self, packet):
        os.write(self.wires[packet[19] - 1], packet)

    def run(self):
        pending = []
        while not self.ended:
            wait = min(max(pending[0][0] - time.monotonic(), 0), 0.05) if pending else 0.05
            for wire in select.select(self.wires, [], [], wait)[0]:
                packet = os.read(wire, 65536)
                if packet[0] >> 4 != 4 or not 1 <= packet[19] <= len(self.wires):
                    continue
                self.capture.append(packet)
                if ((packet[15] - 1 in self.side) == (packet[19] - 1 in self.side)
                        and self.random.random() >= self.loss and self.passes(packet)):
                    late = self.delay + self.jitter * self.random.uniform(-1, 1)
                    heapq.heappush(pending, (time.monotonic() + late, packet))
            while pending and pending[0][0] <= time.monotonic():
                self.inject(heapq.heappop(pending)[1])

    def close(self):
        self.ended = True
        self.join()
        for descriptor in self.wires + self.namespaces:
            os.close(descriptor)
