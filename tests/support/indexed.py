"""The desk's index of a scene, with no server."""

from gatilho.desk.contracts.reading import Located, positions_on
from gatilho.desk.index import follower
from gatilho.desk.index.projection import project
from gatilho.desk.index.steps import Step


def index_of(scene):
    engine, db = scene.monitor.engine, follower._connect("")
    db.executescript(follower._SCHEMA)
    stored, ledgers = engine.changes.contracts, engine.changes.ledgers
    contracts = {name: Located(0, stored[name], ledgers[name]) for name in stored}
    positions = positions_on(engine.market, contracts)
    project(
        db,
        Step(scene.events, scene.payments, [], [], [], [0], {}, set(), contracts, positions, {}, engine.market.clock),
    )
    return db
