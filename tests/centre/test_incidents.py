"""Incidents, their trains, and planned works."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from tests.support.control_room import GROUP, ids_of, l5_6


def test_a_group_has_one_incident_which_a_person_closes_after_the_repair(room):
    site, incident = room.failed_site(GROUP)
    close = f"incidents/{incident['id']}/close"
    assert room.crossing(site, "pn-2")["group_unprotected"]
    room.settle(site, "pn-2", faults=["obstacle"])
    room.settle(site, "pn-1", faults=[])
    assert room.api.refused(close) == "still_unprotected"
    room.settle(site, "pn-2", faults=[])
    [same] = room.api.items("incidents", crossing=f"{site.id}/pn-2")
    assert (same["open"], same["causes"]) == (True, ["barrier_not_down", "obstacle"])
    assert room.api.do(close)["closed_by"] == "diana"
    assert room.api.refused(close) == "incident_closed"
    site.set("pn-2", faults=["obstacle"])
    [new] = room.api.until("incidents", crossings=ids_of(site), open=True)
    assert new["id"] != incident["id"]


def test_reports_made_at_once_open_one_incident(room):
    site, other = room.healthy_site(GROUP), room.healthy_site()
    with ThreadPoolExecutor(6) as pool:
        bodies = [{"crossings": [crossing]} for crossing in ids_of(site) * 3]
        answers = list(pool.map(lambda body: room.api.post("incidents", json=body), bodies))
    assert sorted(answer.status_code for answer in answers) == [200] * 5 + [201]
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert answers[0].json()["crossings"] == ids_of(site)
    both = {"crossings": ids_of(site) + ids_of(other)}
    assert room.api.refused("incidents", both) == "several_groups"
    assert room.api.refused("incidents", {"crossings": ["no/where"]}) == "not_found"


def test_only_an_untouched_restart_closes_by_itself(room):
    plain, noted, faulty, quick = sites = [room.healthy_site() for _ in range(4)]
    for site in sites:
        site.stop()
    incidents = [room.api.until("incidents", crossings=ids_of(site))[0] for site in sites]
    room.api.do(f"incidents/{incidents[1]['id']}/told", {"who": "Mantenimiento"})
    plain.restart()
    noted.restart()
    faulty.restart(["starting", "state_lost"])
    quick.restart([])  # its `starting` was over before it reached the broker
    for site in (faulty, noted, plain):
        room.settle(site, faults=["proving"])
        room.settle(site, faults=[])
    for closed in (incidents[0], incidents[3]):
        room.api.until("incidents", id=closed["id"], open=False, closed_by="(centre)")
    assert [room.api.read(f"incidents/{one['id']}")["open"] for one in incidents[1:3]] == [True] * 2


def test_each_train_has_a_row(room):
    site, incident = room.failed_site()
    trains = f"incidents/{incident['id']}/trains"

    def step(name, train="4021"):
        return room.api.do(trains, {"train": train, "step": name})["trains"]

    room.api.do("telefonemas", l5_6(site, code="L5.5"))
    step("stopped")
    assert room.api.refused(trains, {"train": "4021", "step": "read_back"}) == "not_authorised"
    assert step("withheld")[0]["withheld"]["by"] == "diana"
    mistake = room.api.do("telefonemas", l5_6(site))
    assert room.api.refused(trains, {"train": "4021", "step": "withheld"}) == "already_authorised"
    step("read_back")
    room.api.do(f"telefonemas/{mistake['number']}/cancel", {"reason": "otro tren"})
    [row] = room.api.read(f"incidents/{incident['id']}")["trains"]
    assert (row["authorised"], row["read_back"], bool(row["withheld"])) == (None, None, True)
    number = room.api.do("telefonemas", l5_6(site))["number"]
    for name in ("read_back", "held", "crossed"):
        [row] = step(name)
    assert (row["authorised"]["telefonema"], row["withheld"], row["next_steps"]) == (
        number,
        None,
        [],
    )
    assert all(row[name] for name in ("notified", "stopped", "read_back", "held", "crossed"))
    _, next_day = step("stopped")
    assert next_day["authorised"] is None


def test_planned_works_open_the_incident_at_their_start(room):
    site, now = room.healthy_site(GROUP), datetime.now(UTC)

    def declare(starts_s, ends_s=7200):
        times = [(now + timedelta(seconds=seconds)).isoformat() for seconds in (starts_s, ends_s)]
        body = {"crossings": ids_of(site)[1:], "description": "Cambio de motor"}
        return room.api.post("works", json={**body, "starts_at": times[0], "ends_at": times[1]})

    assert declare(60, 30).status_code == 422
    distant = declare(3600).json()
    assert room.api.items("incidents", crossing=ids_of(site)[0]) == []
    [work] = room.api.until("works", id=declare(1).json()["id"], state="started")
    incident = room.api.read(f"incidents/{work['incident']}")
    assert (incident["origin"], incident["crossings"]) == ("works", ids_of(site))
    assert datetime.fromisoformat(incident["opened_at"]) >= now + timedelta(seconds=0.999)
    assert room.api.refused(f"works/{work['id']}/cancel") == "works_not_planned"
    assert room.api.do(f"works/{distant['id']}/cancel")["state"] == "cancelled"
