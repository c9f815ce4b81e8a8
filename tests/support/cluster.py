"""Three RabbitMQ nodes on loopback, and what can go wrong with one of them."""

from tests.support.private_servers import PrivateRabbit
from tests.support.servers import Servers


class Cluster:
    def __init__(self, servers, folder):
        """Adds two nodes to the broker of `servers`."""
        self.servers, self.nodes = servers, [first := servers.rabbit]
        for name in ("second", "third"):
            self.nodes.append(PrivateRabbit(folder / name, servers.password, joins=first))
            self.start(self.nodes[-1])
        first.control("await_online_nodes", "3")

    @property
    def url(self):
        hosts = ",".join(f"127.0.0.1:{each.port}" for each in self.nodes)
        return f"amqp://signaalketen:{self.servers.password}@{hosts}/%2F"

    def start(self, node):
        node.start()
        Servers(node, self.servers.postgres, self.servers.password).wait_until_up()

    def cut_off(self, node):
        """Gives it the wrong cookie for the others. Its clients stay connected."""
        self._tell(node, "erlang:set_cookie(N, wrong), erlang:disconnect_node(N)")

    def reconnect(self, node):
        self._tell(node, "erlang:set_cookie(N, erlang:get_cookie()), pong = net_adm:ping(N)")

    def close(self):
        for node in self.nodes[1:]:
            node.kill()

    def _tell(self, node, about_each):
        others = ",".join(f"'{each.node}'" for each in self.nodes if each is not node)
        node.control("eval", f"[begin {about_each} end || N <- [{others}]].")
