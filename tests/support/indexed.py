"""The desk's index of a scene, with no server."""

from gatilho.desk.contracts.reading import Located, positions_on
from gatilho.desk.index.projection import project
from gatilho.desk.index.steps import Step
from gatilho.desk.index.upkeep.database import Progress, connect, start_over


def index_of(scene):
    engine, db = scene.monitor.engine, connect("")
    start_over(db, Progress.at_the_start(1, 0))
    stored, ledgers = engine.changes.contracts, engine.changes.ledgers
    contracts = {name: Located(0, stored[name], ledgers[name]) for name in stored}
    positions = positions_on(engine.market, contracts)
    project(
        db,
        Step(scene.events, scene.payments, [], [], [], [0], {}, set(), contracts, positions, {}, engine.market.clock),
    )
    return db
