-- The desk's index. It is a cache: when this file changes, it is built again from the events.
-- Prices and amounts are TEXT, and add_exactly sums them. The REAL `rank` only sorts levels.

CREATE TABLE progress (positions TEXT NOT NULL, checks TEXT NOT NULL);

CREATE TABLE series (id INTEGER PRIMARY KEY, underlying TEXT NOT NULL, source TEXT NOT NULL, UNIQUE (underlying, source));

-- `level` is the first listed of those that the contract now waits for, if any. The other columns of its line describe it.
CREATE TABLE contracts (
  id TEXT PRIMARY KEY, status TEXT NOT NULL, series INTEGER NOT NULL, underlying TEXT NOT NULL,
  asset TEXT NOT NULL, "right" TEXT, strike TEXT, quantity TEXT NOT NULL,
  holder TEXT, writer TEXT, book TEXT, expiry TEXT NOT NULL, rebate TEXT, payoff TEXT NOT NULL, structure TEXT,
  barrier TEXT, direction TEXT, monitoring TEXT, level TEXT, opens TEXT, closes TEXT
) WITHOUT ROWID;
CREATE INDEX by_status ON contracts (status, id);
CREATE INDEX by_underlying ON contracts (underlying, status, id);
CREATE INDEX by_book ON contracts (book, status, id) WHERE book IS NOT NULL;
CREATE INDEX by_holder ON contracts (holder, status, id) WHERE holder IS NOT NULL;
CREATE INDEX by_writer ON contracts (writer, status, id) WHERE writer IS NOT NULL;

-- Every level that a live contract now waits for.
CREATE TABLE watched (
  id TEXT NOT NULL, status TEXT NOT NULL, series INTEGER NOT NULL, quantity TEXT NOT NULL,
  holder TEXT, writer TEXT, book TEXT, barrier TEXT NOT NULL, direction TEXT NOT NULL, monitoring TEXT NOT NULL,
  level TEXT NOT NULL, opens TEXT NOT NULL, closes TEXT NOT NULL, rank REAL NOT NULL, PRIMARY KEY (id, barrier, direction)
) WITHOUT ROWID;
CREATE INDEX near ON watched (series, direction, status, rank);
CREATE INDEX near_book ON watched (book, series, direction, status, rank);
CREATE INDEX near_holder ON watched (holder, series, direction, status, rank);
CREATE INDEX near_writer ON watched (writer, series, direction, status, rank);
CREATE INDEX closing ON watched (closes);

CREATE TABLE terms (contract TEXT PRIMARY KEY, terms TEXT NOT NULL);

-- The standing events that a contract's row depends on.
CREATE TABLE facts (id TEXT NOT NULL UNIQUE, contract TEXT NOT NULL, type TEXT NOT NULL, event TEXT NOT NULL, knock TEXT);
CREATE INDEX of_contract ON facts (contract);
CREATE INDEX doubts ON facts (contract) WHERE type = 'doubted';
CREATE INDEX knocks ON facts (knock) WHERE knock IS NOT NULL;

CREATE TABLE due (
  date TEXT NOT NULL, kind TEXT NOT NULL, contract TEXT NOT NULL, price_day TEXT NOT NULL, PRIMARY KEY (date, kind, contract)
) WITHOUT ROWID;
CREATE INDEX due_of_contract ON due (contract);

CREATE TABLE cash (
  id TEXT PRIMARY KEY, contract TEXT NOT NULL, pay_date TEXT NOT NULL, reason TEXT NOT NULL, amount TEXT NOT NULL,
  payer TEXT NOT NULL, receiver TEXT NOT NULL, provisional INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX by_pay_date ON cash (pay_date, id);
CREATE INDEX by_payer ON cash (payer, pay_date, id);
CREATE INDEX by_receiver ON cash (receiver, pay_date, id);

CREATE TABLE payments (
  id TEXT PRIMARY KEY, contract_id TEXT NOT NULL, settlement TEXT NOT NULL, reason TEXT NOT NULL, amount TEXT NOT NULL,
  currency TEXT NOT NULL, pay_date TEXT NOT NULL, due_date TEXT NOT NULL, payer TEXT, receiver TEXT, reverses TEXT
) WITHOUT ROWID;
CREATE INDEX by_due_date ON payments (due_date, id);
CREATE INDEX due_by_payer ON payments (payer, due_date, id);
CREATE INDEX due_by_receiver ON payments (receiver, due_date, id);

-- `key` begins with the time in São Paulo.
CREATE TABLE acts (
  key TEXT PRIMARY KEY, at TEXT NOT NULL, user TEXT, route TEXT NOT NULL, claimed INTEGER NOT NULL, request TEXT,
  approved_by TEXT, act TEXT NOT NULL, subject TEXT, detail TEXT NOT NULL, refusal TEXT, "by" TEXT, why TEXT
) WITHOUT ROWID;

-- Sums, kept by the triggers below. Rows above are only ever inserted and deleted. `totals` has confirmed cash alone.
CREATE TABLE statuses (status TEXT PRIMARY KEY, contracts INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE levels (
  series INTEGER NOT NULL, direction TEXT NOT NULL, barrier TEXT NOT NULL, rank REAL NOT NULL, level TEXT NOT NULL,
  quantity TEXT NOT NULL, contracts INTEGER NOT NULL, PRIMARY KEY (series, direction, barrier, rank, level)
) WITHOUT ROWID;
CREATE TABLE totals (
  pay_date TEXT NOT NULL, party TEXT NOT NULL, pays TEXT NOT NULL, receives TEXT NOT NULL, PRIMARY KEY (pay_date, party)
) WITHOUT ROWID;
CREATE INDEX totals_of_party ON totals (party, pay_date);

CREATE TRIGGER contract_added AFTER INSERT ON contracts BEGIN
  INSERT INTO statuses VALUES (new.status, 1) ON CONFLICT DO UPDATE SET contracts = contracts + 1;
END;
CREATE TRIGGER level_added AFTER INSERT ON watched BEGIN
  INSERT INTO levels VALUES (new.series, new.direction, new.barrier, new.rank, new.level, new.quantity, 1)
    ON CONFLICT DO UPDATE SET quantity = add_exactly(quantity, new.quantity, 1), contracts = contracts + 1;
END;
CREATE TRIGGER contract_removed AFTER DELETE ON contracts BEGIN
  UPDATE statuses SET contracts = contracts - 1 WHERE status = old.status;
  DELETE FROM watched WHERE id = old.id;
END;
CREATE TRIGGER level_removed AFTER DELETE ON watched BEGIN
  UPDATE levels SET quantity = add_exactly(quantity, old.quantity, -1), contracts = contracts - 1
    WHERE (series, direction, barrier, rank, level) = (old.series, old.direction, old.barrier, old.rank, old.level);
  DELETE FROM levels WHERE contracts = 0
    AND (series, direction, barrier, rank, level) = (old.series, old.direction, old.barrier, old.rank, old.level);
END;
CREATE TRIGGER cash_added AFTER INSERT ON cash WHEN NOT new.provisional BEGIN
  INSERT INTO totals VALUES (new.pay_date, new.payer, new.amount, '0.00')
    ON CONFLICT DO UPDATE SET pays = add_exactly(pays, new.amount, 1);
  INSERT INTO totals VALUES (new.pay_date, new.receiver, '0.00', new.amount)
    ON CONFLICT DO UPDATE SET receives = add_exactly(receives, new.amount, 1);
END;
CREATE TRIGGER cash_removed AFTER DELETE ON cash WHEN NOT old.provisional BEGIN
  UPDATE totals SET pays = add_exactly(pays, old.amount, -1) WHERE (pay_date, party) = (old.pay_date, old.payer);
  UPDATE totals SET receives = add_exactly(receives, old.amount, -1) WHERE (pay_date, party) = (old.pay_date, old.receiver);
  DELETE FROM totals WHERE pay_date = old.pay_date AND party IN (old.payer, old.receiver) AND pays = '0.00' AND receives = '0.00';
END;
