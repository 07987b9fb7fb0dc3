"""Track possessions. Texts and order are those of arts. 434 and 438 of EuskoTren's rules."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.control_room import ids_of, l5_6

UNTIL = datetime.now(UTC) + timedelta(hours=3)
HOUR = f"{UNTIL.astimezone(ZoneInfo('Europe/Madrid')):%H:%M}"
CONDITION = {"conditions": "sin limitaciones"}
DOUBLE = {"line": "double", "from": "Cedro", "to": "Durillo", "track": "par"}
SINGLE = {"line": "single-ctc", "from": "Álamo", "to": "Brezo"}


def request_of(place, **fields):
    return {
        "trains": ["9001"],
        "until": UNTIL.isoformat(),
        "supervisor": "Elena",
        **place,
        **fields,
    }


def own_line(name, block, ctc, staffed):
    stations = [{"name": "Ulmo", "km": "0+000"}, {"name": "Vid", "km": "9+000"}]
    description = {"block": block, "ctc": ctc, "stations": stations}
    place = {"line": name, "from": "Ulmo", "to": "Vid", "line_description": description}
    return place if staffed else {**place, "staffed_stations": []}


class Possession:
    def __init__(self, room, place, **fields):
        self.api = room.api
        self.view = self.api.do("possessions", request_of(place, **fields))
        self.steps = f"possessions/{self.view['id']}/steps"

    def step(self, code, **fields):
        self.view = self.api.do(self.steps, {"code": code, **fields})
        return self.view["telefonemas"][-1]["text"]

    def refused(self, code, status=409, **fields):
        return self.api.refused(self.steps, {"code": code, **fields}, status)

    def establish(self):
        self.step(34)
        if stations := self.view["staffed_stations"]:
            self.step(35)
        for station in stations:
            self.step(37, station=station)
        return self

    def clear(self):
        self.step("clear")
        self.step("line_condition", **CONDITION)

    def cancel(self, index):
        number = self.view["telefonemas"][index]["number"]
        return self.api.post(f"telefonemas/{number}/cancel", json={"reason": "error"})

    @property
    def allowed(self):
        return [step["code"] for step in self.view["next_steps"]]


def test_without_ctc_at_staffed_stations_it_takes_every_telefonema(room):
    works = Possession(room, DOUBLE, clear_at=["durillo"])
    between = f"entre Cedro y Durillo por vía par hasta las {HOUR}"
    assert works.view["telefonemas"][0]["text"] == (
        f"Solicito intervalo {between} para apartarse en Durillo"
    )
    assert works.refused(35) == works.refused("L5.6") == "out_of_order"
    assert works.step(34) == f"Concedido intervalo {between} apartándose en Durillo"
    assert works.refused(36) == works.refused(37) == "out_of_order"
    assert works.step(35) == (
        f"Bloqueada la vía par entre Cedro y Durillo para tren 9001 hasta las {HOUR}"
    )
    assert works.refused(37, 422) == "missing_field"
    assert works.step(37, station="Cedro") == (
        f"Conforme con el bloqueo de la vía par para tren 9001 hasta las {HOUR}."
    )
    assert works.refused(37, station="Cedro") == "other_station"
    assert works.view["state"] == "granted"
    works.step(37)
    works.step("clear")
    assert (works.view["state"], works.refused(39)) == ("established", "out_of_order")
    works.step("line_condition", **CONDITION)
    assert works.step(39) == "Desbloqueada la vía par. Se restablece la circulación con B.A.D."
    assert works.step(40, station="Durillo") == (
        "Conforme con el desbloqueo de la vía par "
        "y el restablecimiento de la circulación con B.A.D."
    )
    assert works.view["state"] == "cleared"
    works.step(40)
    assert (works.view["state"], works.allowed) == ("ended", [])


def test_on_the_wrong_line_the_last_trains_must_match(room):
    works = Possession(room, DOUBLE, track="impar", wrong_line=True)
    works.step(34)
    assert works.refused(35) == "out_of_order"
    assert works.step(36, last_train="4021", last_time="7:58").endswith(
        f"hasta las {HOUR}. Último tren recibido por esa vía fue el 4021 a las 07:58."
    )
    answer = {"station": "Durillo", "last_time": "07:50"}
    assert works.refused(38, last_train="4023", **answer) == "trains_differ"
    assert works.step(38, last_train="4021", **answer).endswith(
        "Último tren expedido por dicha vía fue el 4021 a las 07:50"
    )
    assert works.cancel(-2).json()["code"] == "not_the_last_step"
    assert [works.cancel(index).status_code for index in (-1, -2)] == [201, 201]
    works.step("withdrawal", reason="no coincide el tren")
    assert works.view["state"] == "withdrawn"


@pytest.mark.parametrize(("ctc", "staffed"), [(True, True), (True, False), (False, False)])
def test_elsewhere_it_ends_with_every_train_clear_and_the_lines_condition(room, ctc, staffed):
    line = own_line(f"ends-{ctc}-{staffed}", "BAU", ctc, staffed)
    works = Possession(room, line, trains=["1", "2"]).establish()
    assert works.cancel(-1).json()["code"] == "cannot_undo"
    works.step("line_condition", **CONDITION)
    works.step("clear", train="2")
    assert works.refused("clear", train="3") == "other_train"
    assert works.refused("clear", station="Vid") == "other_station"
    assert works.allowed == ["clear"]
    works.step("clear")
    assert (works.view["state"], works.refused(39)) == ("ended", "out_of_order")


def test_an_overlap_is_refused_with_ctc(room):
    line = own_line("overlap-ctc", "BAB", True, False)
    first = Possession(room, line, track="par").establish()
    Possession(room, line, track="impar").establish()
    second = Possession(room, line, track="par", shares_section=True)
    assert (second.allowed, second.refused(34)) == (["withdrawal"], "possession_overlaps")
    first.clear()
    second.establish()


def test_without_ctc_a_section_may_be_shared_and_39_waits_for_all(room):
    line = own_line("overlap-shared", "BT", False, True)
    first = Possession(room, line, to="4+000").establish()
    assert Possession(room, line).refused(34) == "possession_overlaps"
    from_far_end = {**line, "from": "Vid"}
    assert Possession(room, from_far_end, to="6+000").refused(34) == "possession_overlaps"
    beside = Possession(room, from_far_end, to="6+000", shares_section=True).establish()
    sharing = Possession(room, line, shares_section=True).establish()
    for other in (first, sharing):
        other.clear()
        assert first.refused(39) == "section_not_clear"
    beside.clear()
    assert first.step(39) == "Desbloqueada la vía. Se restablece la circulación con B.T."
    assert Possession(room, line, shares_section=True).refused(34) == "section_being_restored"


def test_requests_that_the_text_does_not_allow(room):
    cases = [
        (DOUBLE, {"to": "Encina"}, "staffed_station_between"),
        (DOUBLE, {"to": "15+000", "clear_at": ["Durillo"]}, "unfit_clearing"),
        (DOUBLE, {"track": None}, "missing_field"),
        (DOUBLE, {"wrong_line": True, "preceding_train": True}, "section_occupied"),
        (DOUBLE, {"preceding_train": True}, None),
        (DOUBLE, {"to": "Encina", "staffed_stations": ["Cedro", "Encina"]}, None),
        (own_line("x", "BT", False, True), {"preceding_train": True}, "section_occupied"),
        (SINGLE, {"preceding_train": True}, None),
        (SINGLE, {"wrong_line": True}, "no_wrong_line"),
        (SINGLE, {"trains": ["1", "1"]}, "repeated_train"),
        (SINGLE, {"from": "5+000"}, "unknown_station"),
        (SINGLE, {"to": "Nadie"}, "unknown_place"),
        (SINGLE, {"line": "other"}, "unknown_line"),
        (SINGLE, {"until": "2020-01-01T00:00"}, "unfit_end"),
        (SINGLE, {"until": "2030-10-27T02:30"}, "ambiguous_time"),
    ]
    for place, fields, code in cases:
        answer = room.api.post("possessions/preview", json=request_of(place, **fields))
        assert (None if answer.is_success else answer.json()["code"]) == code, fields


def test_crossings_and_incidents_show_it_and_overrunning_is_an_alarm(room):
    inside, incident = room.failed_site({"pn-12": {"line": "single-ctc"}})
    outside = room.healthy_site({"pn-12": {"line": "single-ctc", "km": "13+001"}})
    soon = (datetime.now(UTC) + timedelta(seconds=4)).isoformat()
    works = Possession(room, SINGLE, to="13+000", until=soon).establish()
    key = works.view["id"]
    assert works.view["crossings"] == ids_of(inside)
    assert [room.crossing(site)["possessions"] for site in (inside, outside)] == [[key], []]
    assert room.api.read(f"incidents/{incident['id']}")["possessions"] == [key]
    [warning] = room.api.do("telefonemas/preview", l5_6(inside))["warnings"]
    assert warning["code"] == "in_possession"
    room.api.until("alarms", code="possession_overrun", possession=key, active=True)
    works.clear()
    room.api.until("alarms", possession=key, active=False)
    assert room.crossing(inside)["possessions"] == []
