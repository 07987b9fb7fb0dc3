"""The horn and the shelf."""

from playwright.sync_api import expect

from tests.centre.console import scenes

HIGH_TUNE, MEDIUM_TUNE = [988, 784, 988, 784, 988], [659, 523, 659]
# Playwright's own calls count as a person's gestures, so the browser's refusal is played here.
BLOCK = """() => {
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (target) {
    AudioNode.prototype.connect = connect;
    this.context.suspend();
    return connect.call(this, target);
  };
}"""
# Looks at the instant when a new row takes the button's place.
WATCH_WHAT_IS_UNDER = """(button) => {
  const { right, top } = button.getBoundingClientRect();
  new MutationObserver(() => {
    window.wasOverAButton = document.elementFromPoint(right - 10, top + 14).matches("button");
  }).observe(button.closest("tbody"), { childList: true });
}"""


def hear(desk, tune):
    desk.page.wait_for_function("note => notes.includes(note)", arg=tune[0])
    assert desk.notes()[-len(tune) :] == tune


def assert_quiet(desk):
    """For longer than the horn rests."""
    desk.notes()
    desk.page.wait_for_timeout(4500)
    assert [note for note in desk.notes() if note in HIGH_TUNE + MEDIUM_TUNE] == []


def test_the_horn_follows_what_is_active_and_unacknowledged(room, sit):
    site = room.healthy_site()
    desk = sit(at="alarms")
    desk.notes()
    site.set(faults=["lamp_failed"])
    hear(desk, MEDIUM_TUNE)
    desk.page.keyboard.press("s")
    assert_quiet(desk)

    site.set(faults=["lamp_failed", *scenes.STUCK])
    hear(desk, HIGH_TUNE)
    hear(desk, HIGH_TUNE)  # until somebody answers it
    expect(desk.main.get_by_role("button", name="Aparcar")).to_have_count(0)

    site.set(faults=[])
    expect(desk.row("Cesada, sin reconocer")).to_have_count(2)
    expect(desk.strip).to_contain_text("Cesada")
    assert_quiet(desk)

    site.set(faults=["power_failed"])
    desk.press("Aparcar")
    desk.finish("Aparcar", reason="Corte programado", hours="2")
    expect(desk.row("Aparcada")).to_contain_text("Diana: Corte programado")
    desk.notes()
    desk.press("Recuperar")
    hear(desk, MEDIUM_TUNE)


def test_blocked_sound_is_said_and_a_click_brings_it_back(room, sit):
    site = room.healthy_site()
    desk = sit()
    desk.page.evaluate(BLOCK)
    site.set(faults=scenes.STUCK)
    warning = desk.page.get_by_text("El navegador bloquea el sonido")
    expect(warning).to_be_visible()
    assert_quiet(desk)  # or they would all come out together later
    desk.press("Activar el sonido")
    expect(warning).to_have_count(0)
    hear(desk, HIGH_TUNE)


def test_a_button_that_slides_under_the_pointer_takes_no_click(room, sit):
    site = room.healthy_site()
    site.set(faults=["lamp_failed"])
    desk = sit(at="alarms")
    aimed_at = desk.main.get_by_role("button", name="Reconocer", exact=True)
    aimed_at.hover()
    aimed_at.evaluate(WATCH_WHAT_IS_UNDER)
    site.set(faults=["lamp_failed", *scenes.STUCK])
    expect(desk.main.locator("tbody tr").first).to_contain_text("Barrera sin bajar")
    assert desk.page.evaluate("wasOverAButton") is False
