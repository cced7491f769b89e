"""Host names that are slow to look up, that stop resolving, or that have dead addresses."""
import contextlib
import signal
import socket

import pytest

from harness import states_of, wait_until
from host_faults import faulty_host
from recordings import small_wiener
from sensors import Rig


class Names:
    """Gives the nodes host names, in a stand-in for DNS that has only loopback addresses."""

    def __init__(self, network):
        self.network, self.folder = network, network.folder / "names"
        self.folder.mkdir()
        network.prefix = faulty_host(network.folder, FAULTY_NAMES=self.folder)
        self.ports = {node["name"]: int(node["address"].split(":")[1]) for node in network.nodes}
        for node in network.nodes:
            node["address"] = f"{node['name']}.test:{self.ports[node['name']]}"
        # A daemon with a name would listen on every address, so its own file has a number.
        self.launch_all, network.launch = network.launch, self.launch

    def launch(self, *names):
        for node in self.network.nodes:
            if not names or node["name"] in names:
                named = node["address"]
                node["address"] = f"{self.network.host}:{self.ports[node['name']]}"
                self.launch_all(node["name"])
                node["address"] = named
        self.network.save()

    def answer(self, *addresses, milliseconds=0):
        for name in self.ports:
            draft = self.folder / "draft"
            draft.write_text(" ".join([str(milliseconds), *addresses]))
            draft.replace(self.folder / f"{name}.test")

    def listen(self, host, stack, full):
        """A listener at each node's port that never answers. A full one drops every SYN."""
        for port in self.ports.values():
            stack.enter_context(socket.create_server((host, port), backlog=0 if full else 99))
            if full:
                stack.enter_context(socket.create_connection((host, port)))


def await_all_active(network, after=0):
    return network.await_status(lambda status: states_of(status) == ["active"] * 3
                                and status["iteration"] > after)


def test_slow_lookups_are_awaited_and_the_last_answer_outlasts_the_name_server(network):
    rig = Rig(network)
    names = Names(network)
    names.answer(network.host, milliseconds=5000)
    with rig.running():
        assert network.json("status")["nodes"]  # its lookups take five timeouts too
        names.answer(network.host)
        before = await_all_active(network)

        # n1 and n2 must dial n3 again with the answer that they have. Its own file has numbers.
        names.answer(milliseconds=5000)
        for node in network.nodes:
            node["address"] = f"{network.host}:{names.ports[node['name']]}"
        network.kill("n3")
        network.launch("n3")
        wait_until(lambda: "3 of 3 nodes" in network.log("n3"))
        await_all_active(network, after=before["iteration"] + 10)
        rig.await_output(50)


def test_ring_forms_at_the_last_address_and_its_pings_go_there(new_network):
    network, refused, black_hole = new_network(), new_network().host, new_network().host
    rig = Rig(network)
    names = Names(network)
    names.answer(refused, black_hole, network.host)
    with contextlib.ExitStack() as stack:
        names.listen(black_hole, stack, full=True)
        strays = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(6)]
        for stray, place in zip(strays, [(host, port) for host in (refused, black_hole)
                                         for port in names.ports.values()]):
            stray.bind(place)
            stray.setblocking(False)
        stack.enter_context(rig.running())
        await_all_active(network)
        network.daemons["n3"].send_signal(signal.SIGSTOP)  # the others ping it before they give up
        network.await_status(lambda status: states_of(status)[2] == "down")
        network.daemons["n3"].send_signal(signal.SIGCONT)
        await_all_active(network)
        rig.await_output(50)
        for stray in strays:
            with pytest.raises(BlockingIOError):
                stray.recv(100)


def test_daemons_pass_over_an_address_that_connects_but_never_greets(new_network):
    network, mute = new_network(), new_network().host
    rig = Rig(network, timeout=0.5)
    names = Names(network)
    names.answer(mute, network.host)
    with contextlib.ExitStack() as stack:
        names.listen(mute, stack, full=False)
        stack.enter_context(rig.running())
        wait_until(lambda: "3 of 3 nodes" in network.log("n1"))


def test_name_that_does_not_resolve_is_said_to_be_the_cause(network):
    small_wiener(network)
    network.secure()
    Names(network).answer()
    assert ".test:7401: its name cannot be looked up" in network.refusal("status", status=1)
