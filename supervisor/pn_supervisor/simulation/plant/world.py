"""What all the parts of a plant share."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pn_supervisor.simulation.plant.agenda import Agenda
from pn_supervisor.simulation.plant.cabinet import Cabinet
from pn_supervisor.simulation.plant.defects import Defects

Narrator = Callable[[int, str, str], None]  # the time in milliseconds, who or what, and the news


@dataclass
class World:
    agenda: Agenda
    cabinet: Cabinet
    defects: Defects = field(default_factory=Defects)
    narrators: list[Narrator] = field(default_factory=list)

    def say(self, subject: str, text: str) -> None:
        for narrator in self.narrators:
            narrator(self.agenda.now_ms, subject, text)
