"""`ask-book`: ask every sNet for its free times, then book them all durably."""

try:
    from unet import Booking, Json, Router, Snet, serve
except ImportError:  # Without the package, `unet_lines.py` beside this file does as well.
    from unet_lines import Booking, Json, Router, Snet, serve  # type: ignore[assignment]


class AskBookRouter(Router):
    def on_start(self, saved: dict[str, Json]) -> None:
        # For each attempt, the messages that await a reply, by sNet.
        self.waiting: dict[Booking, dict[str, tuple[str, Json]]] = {}
        self.answers: dict[Booking, dict[str, Json]] = {}
        self.releasing: dict[Booking, list[str]] = {}

    def on_negotiate(self, booking: Booking, questions: dict[str, Json], replaces: Json) -> None:
        self.waiting[booking] = {snet: ("ask", question) for snet, question in questions.items()}
        self.answers[booking] = {}
        self.on_timer([booking, "ask"])

    def on_timer(self, body: Json) -> None:
        booking, due = body
        unanswered = {
            snet: sent for snet, (kind, sent) in self.waiting.get(booking, {}).items() if kind == due
        }
        for snet, content in unanswered.items():
            self.send(snet, due, booking.flight, [booking, content])
        if unanswered:
            self.set_timer(self.run.timeout_s, body)

    def on_message(self, sender: str, kind: str, body: Json) -> None:
        booking, content = body
        waiting = self.waiting.get(booking, {})
        match kind, waiting.get(sender):
            case "answer", ("ask", _):
                del waiting[sender]
                self.answers[booking][sender] = content
                if not waiting and (claims := self.propose(booking, self.answers[booking])):
                    self.waiting[booking] = {snet: ("book", claim) for snet, claim in claims.items()}
                    self.on_timer([booking, "book"])
            case "booked", ("book", _):
                del waiting[sender]
                if not waiting:
                    self.clear(booking)
            case "denied", _:
                self.fail(booking)
            case "released", _ if sender in self.releasing.get(booking, []):
                self.releasing[booking].remove(sender)
                if not self.releasing[booking]:
                    del self.releasing[booking]
                    self.released(booking)

    def on_forget(self, booking: Booking) -> None:
        del self.waiting[booking], self.answers[booking]

    def on_release(self, booking: Booking, snets: list[str]) -> None:
        for snet in self.releasing.setdefault(booking, snets):
            self.send(snet, "release", booking.flight, [booking, None])


class AskBookSnet(Snet):
    def on_start(self, saved: dict[str, Json]) -> None:
        # Each router's highest released serial, so that a late `book` cannot undo a release.
        self.floors: dict[str, int] = saved.get("floors", {})

    def on_message(self, sender: str, kind: str, body: Json) -> None:
        booking, content = body
        floor = self.floors.get(str(booking.router), -1)
        if kind == "ask":
            self.send(sender, "answer", booking.flight, [booking, self.answer(content)])
        elif kind == "release":
            self.floors[str(booking.router)] = max(floor, booking.serial)
            self.save("floors", self.floors)
            self.free(booking)
            self.send(sender, "released", booking.flight, [booking, None])
        elif booking.serial > floor and self.reserve(content):
            self.persist(booking)
            self.send(sender, "booked", booking.flight, [booking, None])
        else:
            self.send(sender, "denied", booking.flight, [booking, None])


if __name__ == "__main__":
    serve(AskBookRouter, AskBookSnet)
