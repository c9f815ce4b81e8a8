"""The link between two simulated sites: the real client, frames and doors, on a bad line."""

import io
import json
from dataclasses import replace

import httpx
from pydantic import TypeAdapter

from common.confirmation import Confirmation
from common.link import frames
from common.link.client import Client
from common.link.protocol import VERSION, Answer, Rewind
from services.delivery import link
from services.privacy import at_zn
from tests.simulation.broker import Connection
from workers.runtime.link import at_nza, door
from workers.runtime.link.dialler import Dialler, release_passed_on
from workers.runtime.link.outgoing import Outgoing
from workers.runtime.outbox import Outbox

_ANSWER = TypeAdapter(Answer)


class NzaGateway:
    """Does what the link's routes do."""

    def __init__(self, site):
        self.site, self.world = site, site.world
        self.stop()

    def stop(self):
        self._outgoing = {each: Outgoing(self.site.chain, each) for each in (False, True)}

    def answer(self, request):
        outbox, route = Outbox(self.site.chain.settings), request.url.path.rpartition("/")[2]
        chain, body = replace(self.site.chain, on_commit=outbox.collect), request.content
        outgoing, answer = self._outgoing[request.url.params.get("large") == "true"], b""
        if route == "messages":
            answer = _ANSWER.dump_json(
                door.take(chain, frames.read(io.BytesIO(body)), at_nza.TAKERS)
            )
        elif route == "mailbox":
            answer = b"".join(frames.written(outgoing.next_batch(chain))[1])
        elif route == "confirmations":
            outgoing.settle(chain, Confirmation(**json.loads(body)))
        else:
            link.rewind(chain, Rewind.model_validate_json(body).since)
        outbox.publish(Connection(self.site.broker), outbox.take())
        return answer


class Line(httpx.BaseTransport):
    def __init__(self, world):
        self.world, self.gateway, self.cut_until = world, NzaGateway(world.nza), 0

    def handle_request(self, request):
        world = self.world
        request.read()
        if world.strikes("the link is cut"):
            self.cut_until = world.seconds + world.draw.uniform(0, 3)
        if world.seconds < self.cut_until:
            raise httpx.ConnectError("Cut")
        if world.strikes("a request is delayed"):  # past ZN's patience, so that others overtake it
            restores = [site.restores for site in world.sites]
            world.later(lambda: self._arrive_late(request, restores))
            raise httpx.ReadTimeout("Late")
        world.between_effects()
        content = self._answer(request)
        world.between_effects()
        if content is None or world.strikes("an answer is lost"):
            raise httpx.ReadError("Lost")
        return httpx.Response(200, headers={"Link-Version": str(VERSION)}, content=content)

    def _answer(self, request):
        """Returns None if NZa's gateway dies, which ZN survives."""
        try:
            return self.gateway.answer(request)
        except self.world.Death:
            self.gateway.stop()
            return None

    def _arrive_late(self, request, restores):
        if restores == [site.restores for site in self.world.sites]:  # no request outlasts that
            self._answer(request)


class DiallerThread:
    """One of the loops of ZN's link worker."""

    may_die = True

    def __init__(self, line, direction, is_large):
        self._line, self._direction, self._is_large = line, direction, is_large
        self.name = f"zn.link/{direction}{' large' if is_large else ''}"
        self.has_mail, self._dialler = not is_large, None

    def turn(self):
        zn = self._line.world.zn
        if self._dialler is None:
            self._outbox = Outbox(zn.chain.settings)
            chain = replace(zn.chain, on_commit=self._outbox.collect)
            dialler = Dialler(chain, Client(chain.settings, self._line), at_zn.TAKERS)
            dialler.rewind()
            self._dialler = dialler
        getattr(self._dialler, self._direction)(self._is_large)
        self._outbox.publish(Connection(zn.broker), self._outbox.take())
        if self._is_large:
            release_passed_on(zn.chain)

    def disconnect(self):
        """It holds no connection between its turns."""

    def stop(self):
        self._dialler = None
