"""Sites, their events and commands, through a real broker."""

import json
import time
from datetime import UTC, datetime

from tests.support.centre import eventually
from tests.support.control_room import GROUP, codes_of, ids_of
from tests.support.fake_site import timestamp


def sequences(room, site):
    return [event["sequence"] for event in room.api.items("events", site=site.id)]


def test_a_site_appears_by_itself_and_silence_makes_it_unprotected(room):
    site = room.healthy_site()
    crossing = room.crossing(site)
    assert (crossing["km"], crossing["class"], crossing["faults"]) == ("12+345", "C", [])
    site.stop()
    [incident] = room.api.until("incidents", crossings=ids_of(site))
    assert incident["causes"] == ["site_silent"]
    crossing = room.crossing(site)
    assert (crossing["health"], codes_of(crossing)) == ("unprotected", ["site_silent"])
    assert (crossing["phase"], crossing["signals"], crossing["proved"]) == (None, {}, False)
    site.start()
    room.api.until("alarms", site=site.id, code="site_silent", active=False)
    assert room.api.read(f"incidents/{incident['id']}")["open"]


def test_two_pcs_under_one_id_are_a_conflict(room):
    first = room.healthy_site()
    room.site(name=first.id).start()
    room.api.until("alarms", site=first.id, code="site_conflict", active=True)
    assert codes_of(room.crossing(first)) == ["site_conflict"]


def test_events_are_stored_once_and_gaps_are_asked_for(room):
    site = room.healthy_site()
    for number in range(1, 8):
        site.event(send=number in (1, 2, 5))
    site.send("event", site.journal[0])
    eventually(lambda: sequences(room, site) == [7, 6, 5, 4, 3, 2, 1])
    requests = {(int(one["from_sequence"]), int(one["to_sequence"])) for one in site.on("resend")}
    assert requests == {(3, 4), (6, 7)}
    paged = room.api.items("events", crossing=f"{site.id}/pn-12", limit=3)
    assert [event["id"] for event in paged] == [event["id"] for event in reversed(site.journal)]


def test_a_replaced_pc_starts_its_numbers_again(room):
    old = room.healthy_site()
    old.event()
    room.api.until("events", source=old.source)
    old.stop()
    new = room.site(name=old.id).start()
    new.event()
    room.api.until("events", source=new.source)
    assert sequences(room, old) == [1, 1]
    room.api.until("sites", id=old.id, former_sources=[old.source], conflict=False, alive=True)
    room.admin.until("audit", action="site.replaced", subject=f"sites/{old.id}")


def test_events_that_the_site_has_pruned_are_given_up_and_said(room):
    site = room.healthy_site()
    site.event()
    room.api.until("events", site=site.id)
    with site.lock:
        for _ in range(4):
            site.event(send=False)
        site.first_sequence = 4
    room.api.until("alarms", site=site.id, code="events_lost")
    room.api.until("sites", id=site.id, lost_events=2, missing_events=0)
    assert sequences(room, site) == [5, 4, 1]


def test_an_episode_known_only_from_events_is_shown_but_changes_no_health(room):
    site = room.healthy_site()
    site.event()
    room.api.until("events", site=site.id)
    site.event("pn.sin_proteccion", data={"causes": ["obstacle"]})
    [alarm] = room.api.until("alarms", site=site.id)
    assert (alarm["code"], alarm["state"]) == ("was_unprotected", "returned")
    assert alarm["parts"] == ["obstacle"]
    assert room.crossing(site)["health"] == "ok"
    assert room.api.items("incidents", crossing=f"{site.id}/pn-12") == []


def test_each_unseen_episode_asks_again_whatever_the_sites_clock_says(room):
    site = room.healthy_site()
    for occurrences, causes in enumerate((["obstacle"], ["obstacle"], []), 1):
        with site.lock:
            event = site.event("pn.sin_proteccion", data={"causes": causes}, send=False)
            event["time"] = "2020-01-01T00:00:00.000Z"
            site.send("event", event)
        [alarm] = room.api.until("alarms", site=site.id, occurrences=occurrences)
        assert (alarm["code"], alarm["acknowledged"]) == ("was_unprotected", False)
        room.api.post(f"alarms/{alarm['id']}/acknowledge")


def test_an_unseen_episode_keeps_the_causes_that_nobody_has_acknowledged(room):
    site = room.healthy_site()

    def alarm_after(cause, occurrences):
        site.event("pn.sin_proteccion", data={"causes": [cause]})
        [alarm] = room.api.until("alarms", site=site.id, occurrences=occurrences)
        return alarm

    alarm_after("obstacle", 1)
    alarm = alarm_after("link_lost", 2)
    assert alarm["parts"] == ["link_lost", "obstacle"]
    room.api.do(f"alarms/{alarm['id']}/acknowledge")
    assert alarm_after("boom_broken", 3)["parts"] == ["boom_broken"]


def test_an_unseen_lesser_fault_keeps_the_part_that_nobody_has_acknowledged(room):
    site = room.healthy_site()
    room.settle(site, faults=[("lamp_failed", "lights.proved.0")])
    room.settle(site, faults=[])
    room.api.until("alarms", site=site.id, state="returned")
    time.sleep(3)  # more than clocks may differ
    site.event("pn.fault.raised", data={"code": "lamp_failed", "part": "lights.proved.1"})
    [alarm] = room.api.until("alarms", site=site.id, occurrences=2)
    assert alarm["parts"] == ["lights.proved.0", "lights.proved.1"]


def test_what_happened_before_the_centre_knew_a_site_raises_nothing(room):
    site = room.site()
    site.unsent_episode("obstacle", time="2020-01-01T00:00:00.000Z")
    site.start()
    room.api.until("events", site=site.id)
    site.unsent_episode("boom_broken", time="2020-01-01T00:00:01.000Z")
    [alarm] = room.api.until("alarms", site=site.id)
    assert alarm["parts"] == ["boom_broken"]


def test_an_episode_from_the_start_of_the_calendar_is_noted_like_any_other(room):
    site = room.healthy_site()
    room.settle(site, faults=["lamp_failed"])
    room.settle(site, faults=[])
    room.api.until("alarms", site=site.id, state="returned")
    event = site.event("pn.sin_proteccion", data={"causes": ["obstacle"]}, send=False)
    site.send("event", event | {"time": "0001-01-01T00:00:00.000Z"})
    room.api.until("alarms", site=site.id, code="was_unprotected")


def test_an_episode_that_had_its_own_alarm_gets_no_other_from_a_fast_clock(room):
    seen, unseen = room.healthy_site(), room.healthy_site()
    room.settle(seen, faults=["obstacle"])
    for site in (seen, unseen):
        with site.lock:
            event = site.event("pn.sin_proteccion", data={"causes": ["obstacle"]}, send=False)
            event["time"] = "2999-01-01T00:00:00.000Z"
            site.send("event", event)
        room.api.until("events", site=site.id)
    room.settle(seen, faults=[])
    room.api.until("alarms", site=unseen.id, code="was_unprotected")
    assert [alarm["code"] for alarm in room.api.items("alarms", site=seen.id)] == ["obstacle"]


def test_faults_that_only_their_own_events_tell_of_are_noted(room):
    site = room.healthy_site()
    with site.lock:
        site.event("pn.sin_proteccion", data={"causes": ["starting"]})
        for code in ("starting", "lamp_failed", "link_lost"):
            site.event("pn.fault.raised", data={"code": code, "part": "crossing"})
    alarms = room.api.until("alarms", 2, site=site.id)
    assert {(one["code"], one["priority"], one["state"], *one["parts"]) for one in alarms} == {
        ("lamp_failed", "medium", "returned", "crossing"),
        ("was_unprotected", "medium", "returned", "link_lost"),
    }


def test_an_unseen_episode_is_noted_though_it_arrives_with_one_that_was_seen(room):
    site = room.healthy_site()
    began = timestamp()
    room.settle(site, faults=["obstacle"])
    room.settle(site, faults=[])
    room.api.until("alarms", site=site.id, state="returned")
    time.sleep(3)  # more than clocks may differ
    with site.lock:
        for moment in (began, timestamp()):
            event = site.event("pn.sin_proteccion", data={"causes": ["obstacle"]}, send=False)
            site.send("event", event | {"time": moment})
    room.api.until("alarms", site=site.id, code="was_unprotected")


def test_an_unreadable_state_that_says_unprotected_is_not_left_looking_healthy(room):
    site = room.healthy_site()
    site.stop(say_so=False)
    site.send("state/pn-12", {"health": "unprotected", "phase": "folding"})
    eventually(lambda: codes_of(room.crossing(site)) == ["state_unknown"])


def test_bad_messages_are_counted_and_dropped(room):
    site = room.healthy_site()
    names = [
        f'pn_centre_messages_dropped_total{{reason="{r}"}}' for r in ("malformed", "oversized")
    ]
    before = [room.api.metric(name) for name in names]
    for kind in ("status", "state/pn-12", "event", "reply"):
        for payload in (b"{", b"[]", b"\xff\x00", b'{"online": "no"}', b"[" * 5000, b" " * 200_000):
            site.send(kind, payload)
    site.send("state/Not an id", b"{}")
    # Neither is malformed, and PostgreSQL would refuse both if they were stored as they came.
    odd = site.event("x.later", data={"figure": float("nan"), "text": "\x00"})
    expected = [before[0] + 21, before[1] + 4]
    eventually(lambda: [room.api.metric(name) for name in names] == expected)
    [stored] = room.api.until("events", id=odd["id"])
    assert stored["data"] == {"figure": None, "text": "\x00"}
    assert room.crossing(site)["health"] == "ok"


def test_passages_come_with_their_legal_limits(room):
    site = room.healthy_site()
    site.event(data={"track": "1", "warning_s": 40.5, "violations": ["warning_s"]})
    site.event(data={"track": None})
    site.event("pn.started", None, {})
    room.api.until("events", 3, site=site.id)
    passages = room.api.read(f"crossings/{site.id}/pn-12/passages")
    assert [(one["warning_s"], one["violations"]) for one in passages["items"]] == [
        (40.5, ["warning_s"])
    ]
    limits = passages["limits"]
    assert (limits["warning_s"]["minimum_s"], limits["descent_s"]["maximum_s"]) == (45, 10)


def test_crossings_are_searched_filtered_ordered_and_paged(room):
    crossings = {
        "a": {"km": "10+000", "name": "Cañada Real"},
        "b": {"km": "9+000"},
        "c": {"km": "100+000", "faults": ["lamp_failed"]},
        "d": {"km": "200+000", "faults": ["obstacle"]},
    }
    site = room.site({name: {**one, "line": "paged"} for name, one in crossings.items()}).start()
    room.api.until("crossings", 4, site=site.id, known=True)

    def names(**filters):
        found = room.api.items("crossings", line="paged", limit=1, **filters)
        return "".join(one["id"][-1] for one in found)

    assert [names(order=order) for order in ("id", "km", "attention")] == ["abcd", "bacd", "dcba"]
    assert (names(q="real CANADA"), names(health="degraded")) == ("a", "c")
    room.api.until(
        "lines", id="paged", crossings={"total": 4, "ok": 2, "degraded": 1, "unprotected": 1}
    )
    assert room.api.metric(f'pn_crossing_unprotected{{crossing="d",site="{site.id}"}}') == 1


def test_only_what_has_stopped_reporting_is_retired_and_it_can_return(room):
    site = room.healthy_site(GROUP)
    retire = f"crossings/{site.id}/pn-2/retire"
    assert room.admin.refused(retire) == "still_reporting"
    assert room.admin.refused(f"sites/{site.id}/retire") == "still_reporting"
    with site.lock:
        del site.crossings["pn-2"]
    room.api.until("crossings", id=f"{site.id}/pn-2", health="unprotected")
    room.admin.do(retire)
    assert [one["id"] for one in room.api.items("crossings", site=site.id)] == ids_of(site)
    site.stop()
    [incident] = room.api.until("incidents", crossings=ids_of(site))
    room.admin.do(f"sites/{site.id}/retire")
    assert room.api.items("crossings", site=site.id) == []
    room.api.until("alarms", site=site.id, current=False)
    room.api.do(f"incidents/{incident['id']}/close")
    site.start()
    room.api.until("crossings", site=site.id, health="ok")
    room.admin.until("audit", action="site.returned", subject=f"sites/{site.id}")


def test_a_command_shows_the_sites_answer(room):
    site = room.healthy_site()
    path, maintainer = f"crossings/{site.id}/pn-12/commands", room.client("maintainer")
    room.api.do(path, {"action": "close"})
    room.api.until(path, action="close", by="diana", outcome="accepted")
    [command] = site.on("command")
    assert (command["run"], command["crossing"], command["by"]) == (site.run, "pn-12", "diana")
    assert (datetime.fromisoformat(command["expires"]) - datetime.now(UTC)).total_seconds() < 60
    site.answer = {"accepted": False, "reason": "a cause can still be seen"}
    maintainer.do(path, {"action": "reset"})
    room.api.until(path, by="mario", outcome="refused", reason="a cause can still be seen")
    assert maintainer.refused(path, {"action": "cancel_close"}, 403) == "role_too_low"
    assert room.api.refused(path, {"action": "open"}, 422) == "invalid"
    site.stop()
    room.api.until("crossings", site=site.id, known=False)
    assert room.api.refused(path, {"action": "close"}) == "site_unreachable"
    assert len(site.on("command")) == 2


def test_the_stream_carries_heartbeats_crossings_and_changes(room):
    site = room.healthy_site()
    with room.api.events() as events:
        name, summary = next(events)
        assert (name, summary["broker_connected"]) == ("heartbeat", True)
        site.set(faults=["obstacle"])
        wanted = {"Obstáculo", '"alarms"', '"incidents"', "heartbeat"}
        while wanted:
            name, data = next(events)
            text = name if name == "heartbeat" else json.dumps(data, ensure_ascii=False)
            wanted = {word for word in wanted if word not in text}
