-- The desk's index. It is a cache: when this file changes, it is built again from the outboxes and the positions.
-- Prices and amounts are TEXT, and add_exactly sums them. The REAL `rank` only sorts levels.

-- No question is answered until `is_built`.
CREATE TABLE progress (positions TEXT NOT NULL, checks TEXT NOT NULL, edition INTEGER NOT NULL, is_built INTEGER NOT NULL);

-- A note's series is its basket, whose price is its performance. Its `underlying` names all the members.
CREATE TABLE series (id INTEGER PRIMARY KEY, underlying TEXT NOT NULL, source TEXT NOT NULL, UNIQUE (underlying, source));
-- The underlyings that a name finds: itself, and every basket that it is a member of.
CREATE TABLE underlyings (symbol TEXT NOT NULL, underlying TEXT NOT NULL, PRIMARY KEY (symbol, underlying)) WITHOUT ROWID;

-- `currency` is the notional's, and `references` is JSON.
-- `level` is the first listed of those that the contract now waits for, if any. The other columns of its line describe it.
CREATE TABLE contracts (
  id TEXT PRIMARY KEY, status TEXT NOT NULL, series INTEGER NOT NULL, underlying TEXT NOT NULL,
  asset TEXT NOT NULL, "right" TEXT, strike TEXT, quantity TEXT NOT NULL,
  holder TEXT, writer TEXT, book TEXT, expiry TEXT NOT NULL, rebate TEXT, payoff TEXT NOT NULL, structure TEXT,
  rebate_amount TEXT, notional TEXT, currency TEXT NOT NULL, product TEXT, "references" TEXT,
  product_kind TEXT NOT NULL, end_date TEXT,
  barrier TEXT, direction TEXT, monitoring TEXT, level TEXT, opens TEXT, closes TEXT, stake TEXT, fixing_days TEXT
) WITHOUT ROWID;
CREATE INDEX by_status ON contracts (status, id);
CREATE INDEX by_underlying ON contracts (underlying, status, id);
CREATE INDEX by_book ON contracts (book, status, id) WHERE book IS NOT NULL;
CREATE INDEX by_holder ON contracts (holder, status, id) WHERE holder IS NOT NULL;
CREATE INDEX by_writer ON contracts (writer, status, id) WHERE writer IS NOT NULL;
CREATE INDEX by_structure ON contracts (structure) WHERE structure IS NOT NULL;
CREATE INDEX by_product ON contracts (product, status, id) WHERE product IS NOT NULL;
CREATE INDEX by_end_date ON contracts (end_date) WHERE end_date IS NOT NULL;
-- The contracts whose parties or book may once have been others.
CREATE TABLE passed_on (contract TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE referred (reference TEXT NOT NULL, contract TEXT NOT NULL, PRIMARY KEY (reference, contract)) WITHOUT ROWID;
CREATE INDEX references_of_contract ON referred (contract);

-- Every level that a live contract now waits for. `stake` is the contract's payoff at that level, in reais.
-- It is NULL while the rate that converts it is unknown. `fixing_days` is for a level that is looked at on fixings alone.
-- `approach` is its direction, or 'either' for a note's level that counts on one day, and so is near from both sides.
CREATE TABLE watched (
  id TEXT NOT NULL, status TEXT NOT NULL, series INTEGER NOT NULL, quantity TEXT NOT NULL,
  holder TEXT, writer TEXT, book TEXT, product TEXT, barrier TEXT NOT NULL, direction TEXT NOT NULL, monitoring TEXT NOT NULL,
  level TEXT NOT NULL, opens TEXT NOT NULL, closes TEXT NOT NULL, stake TEXT, fixing_days TEXT,
  rank REAL NOT NULL, approach TEXT NOT NULL, PRIMARY KEY (id, barrier, direction)
) WITHOUT ROWID;
CREATE INDEX near ON watched (series, approach, status, rank);
CREATE INDEX near_book ON watched (book, series, approach, status, rank);
CREATE INDEX near_product ON watched (product, series, approach, status, rank) WHERE product IS NOT NULL;
CREATE INDEX near_holder ON watched (holder, series, approach, status, rank);
CREATE INDEX near_writer ON watched (writer, series, approach, status, rank);

-- When a contract's position must be read again: once `changes_on` has ended, or when the PTAX in `rate` moves.
-- Contracts of one series with the same `alike` need the same official figures.
-- `read_at` is the length of its partition's outbox when its position was read.
CREATE TABLE readings (
  contract TEXT PRIMARY KEY, partition INTEGER NOT NULL, trade_date TEXT NOT NULL, alike TEXT NOT NULL, changes_on TEXT, rate TEXT,
  read_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX changing ON readings (changes_on) WHERE changes_on IS NOT NULL;
CREATE INDEX by_rate ON readings (rate) WHERE rate IS NOT NULL;
CREATE TABLE rates (symbol TEXT PRIMARY KEY, latest TEXT NOT NULL) WITHOUT ROWID;

-- The doubts and pending valuations that stand.
CREATE TABLE facts (id TEXT NOT NULL UNIQUE, contract TEXT NOT NULL, type TEXT NOT NULL, event TEXT NOT NULL);
CREATE INDEX of_contract ON facts (contract);
CREATE INDEX doubts ON facts (contract) WHERE type = 'doubted';

-- Reversed ones too, with the cause in `reversed`. The row ids are in the order in which they last changed.
CREATE TABLE knocks (
  id TEXT NOT NULL UNIQUE, contract TEXT NOT NULL, underlying TEXT NOT NULL, at TEXT NOT NULL, event TEXT NOT NULL,
  provisional INTEGER NOT NULL, reversed TEXT
);
CREATE INDEX knocks_in_time ON knocks (at);
CREATE INDEX knocks_of_underlying ON knocks (underlying);

-- For the search box. `key` is a name from one of its words on, without case, accents or punctuation.
CREATE TABLE names (
  key TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (kind, key, name) ON CONFLICT IGNORE
) WITHOUT ROWID;

-- Each doubt and each pending valuation. Those with the same `cause` are mended together.
-- `holder_then` and `writer_then` are the parties of its day, and `pay_date` is its contract's last.
CREATE TABLE open_items (
  contract TEXT NOT NULL, cause TEXT NOT NULL, held TEXT NOT NULL, deadline TEXT NOT NULL, event TEXT NOT NULL,
  type TEXT NOT NULL, holder_then TEXT, writer_then TEXT, pay_date TEXT NOT NULL, PRIMARY KEY (contract, cause)
) WITHOUT ROWID;
-- The sums that an item's `held` adds up.
CREATE TABLE held_for (
  item TEXT NOT NULL, cause TEXT NOT NULL, day TEXT NOT NULL, payer TEXT NOT NULL, receiver TEXT NOT NULL, amount TEXT NOT NULL
);
CREATE INDEX held_for_item ON held_for (item, cause);
CREATE INDEX of_cause ON open_items (cause, deadline);

-- The cash that the ledgers hold back. `kind` is 'waiting' for a settlement, and 'owed_back' for a pay-back.
CREATE TABLE held (
  contract TEXT NOT NULL, kind TEXT NOT NULL, day TEXT NOT NULL, payer TEXT NOT NULL, receiver TEXT NOT NULL,
  amount TEXT NOT NULL
);
CREATE INDEX held_of_contract ON held (contract);

CREATE TABLE due (
  date TEXT NOT NULL, kind TEXT NOT NULL, contract TEXT NOT NULL, price_day TEXT NOT NULL, pay_date TEXT,
  PRIMARY KEY (date, kind, contract)
) WITHOUT ROWID;
CREATE INDEX paying ON due (pay_date) WHERE pay_date IS NOT NULL;
CREATE INDEX due_of_contract ON due (contract);

-- The commands that wait for their day. `holder_then` and `writer_then` are the parties that each will find.
CREATE TABLE waiting (
  contract TEXT NOT NULL, command TEXT NOT NULL, kind TEXT NOT NULL, date TEXT NOT NULL, reduces_by TEXT, new_holder TEXT,
  new_writer TEXT, amount TEXT, payer TEXT, receiver TEXT, pay_date TEXT, holder_then TEXT, writer_then TEXT
);
CREATE INDEX waiting_of_contract ON waiting (contract);

CREATE TABLE cash (
  id TEXT PRIMARY KEY, contract TEXT NOT NULL, pay_date TEXT NOT NULL, reason TEXT NOT NULL, amount TEXT NOT NULL,
  payer TEXT NOT NULL, receiver TEXT NOT NULL, provisional INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX cash_of_contract ON cash (contract);
CREATE INDEX by_pay_date ON cash (pay_date, id);
CREATE INDEX by_payer ON cash (payer, pay_date, id);
CREATE INDEX by_receiver ON cash (receiver, pay_date, id);

CREATE TABLE payments (
  id TEXT PRIMARY KEY, contract_id TEXT NOT NULL, settlement TEXT NOT NULL, reason TEXT NOT NULL, amount TEXT NOT NULL,
  currency TEXT NOT NULL, pay_date TEXT NOT NULL, due_date TEXT NOT NULL, payer TEXT, receiver TEXT, reverses TEXT,
  structure TEXT, product TEXT, "references" TEXT
) WITHOUT ROWID;
CREATE INDEX payments_of_contract ON payments (contract_id);
CREATE INDEX by_due_date ON payments (due_date, id);
CREATE INDEX due_by_payer ON payments (payer, due_date, id);
CREATE INDEX due_by_receiver ON payments (receiver, due_date, id);

-- A run is added after its instructions. `version` is the treasury's: see engine/treasury/run_book.py.
CREATE TABLE runs (
  id TEXT NOT NULL UNIQUE, number INTEGER PRIMARY KEY, due_by TEXT NOT NULL, since TEXT, at TEXT, "by" TEXT,
  approved_by TEXT, why TEXT, instructions INTEGER NOT NULL, payments INTEGER NOT NULL, amount TEXT NOT NULL
);
CREATE TABLE treasury (version INTEGER NOT NULL);
INSERT INTO treasury VALUES (0);
-- The row ids are in the order in which they were made.
CREATE TABLE instructions (
  id TEXT NOT NULL UNIQUE, run TEXT NOT NULL, due_date TEXT NOT NULL, payer TEXT, receiver TEXT, amount TEXT NOT NULL,
  currency TEXT NOT NULL, payments INTEGER NOT NULL, contract_id TEXT, state TEXT NOT NULL, reference TEXT, date TEXT,
  why TEXT, revision INTEGER
);
CREATE INDEX of_run ON instructions (run, state);
CREATE INDEX by_state ON instructions (state, due_date);
-- Each instruction's payments, as the run had them.
CREATE TABLE members (
  instruction TEXT NOT NULL, id TEXT NOT NULL, contract_id TEXT NOT NULL, due_date TEXT NOT NULL, payer TEXT, receiver TEXT,
  amount TEXT NOT NULL, currency TEXT NOT NULL, PRIMARY KEY (instruction, id)
) WITHOUT ROWID;
CREATE INDEX instructions_of_payment ON members (id);
-- The payments that are in no live instruction. `state` is 'due', or 'failed' if one that had it has failed.
CREATE TABLE unsent (id TEXT PRIMARY KEY, state TEXT NOT NULL, due_date TEXT NOT NULL, amount TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE unsent_totals (
  state TEXT NOT NULL, due_date TEXT NOT NULL, amount TEXT NOT NULL, count INTEGER NOT NULL, PRIMARY KEY (state, due_date)
) WITHOUT ROWID;

-- `key` begins with the time in São Paulo.
CREATE TABLE acts (
  key TEXT PRIMARY KEY, at TEXT NOT NULL, user TEXT, route TEXT NOT NULL, claimed INTEGER NOT NULL, request TEXT,
  approved_by TEXT, act TEXT NOT NULL, subject TEXT, detail TEXT NOT NULL, refusal TEXT, "by" TEXT, why TEXT
) WITHOUT ROWID;
CREATE INDEX acts_of_subject ON acts (subject);
CREATE INDEX acts_of_kind ON acts (act, key);
-- One act stands for all the contracts that were sent together. `key` is like an act's, from the booking's own event.
CREATE TABLE bookings (name TEXT NOT NULL, kind TEXT NOT NULL, key TEXT NOT NULL, act TEXT, PRIMARY KEY (name, kind)) WITHOUT ROWID;
CREATE INDEX bookings_of_act ON bookings (act, key);

-- Sums, kept by the triggers below. The rows that they sum are never updated.
CREATE TABLE statuses (status TEXT PRIMARY KEY, contracts INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE levels (
  series INTEGER NOT NULL, direction TEXT NOT NULL, barrier TEXT NOT NULL, rank REAL NOT NULL, level TEXT NOT NULL,
  monitoring TEXT NOT NULL, quantity TEXT NOT NULL, known_stake TEXT NOT NULL, unknown_stakes INTEGER NOT NULL,
  contracts INTEGER NOT NULL, PRIMARY KEY (series, direction, barrier, rank, level, monitoring)
) WITHOUT ROWID;
-- How many rows of `watched` a series has.
CREATE TABLE per_series (
  series INTEGER NOT NULL, status TEXT NOT NULL, entries INTEGER NOT NULL, PRIMARY KEY (series, status)
) WITHOUT ROWID;
-- How many rows each of the tables `due`, `cash` and `payments` has for a day.
CREATE TABLE per_day (list TEXT NOT NULL, day TEXT NOT NULL, entries INTEGER NOT NULL, PRIMARY KEY (list, day)) WITHOUT ROWID;
CREATE TABLE causes (cause TEXT PRIMARY KEY, contracts INTEGER NOT NULL, held TEXT NOT NULL, deadline TEXT) WITHOUT ROWID;
CREATE TABLE pairs (
  kind TEXT NOT NULL, day TEXT NOT NULL, payer TEXT NOT NULL, receiver TEXT NOT NULL, amount TEXT NOT NULL,
  PRIMARY KEY (kind, day, payer, receiver)
) WITHOUT ROWID;
CREATE INDEX pairs_of_payer ON pairs (payer, kind, day);
CREATE INDEX pairs_of_receiver ON pairs (receiver, kind, day);

CREATE TRIGGER contract_added AFTER INSERT ON contracts BEGIN
  INSERT INTO statuses VALUES (new.status, 1) ON CONFLICT DO UPDATE SET contracts = contracts + 1;
END;
CREATE TRIGGER level_added AFTER INSERT ON watched BEGIN
  INSERT INTO per_series VALUES (new.series, new.status, 1) ON CONFLICT DO UPDATE SET entries = entries + 1;
  INSERT INTO levels VALUES (
    new.series, new.direction, new.barrier, new.rank, new.level, new.monitoring, new.quantity, ifnull(new.stake, '0'), new.stake IS NULL, 1
  ) ON CONFLICT DO UPDATE SET quantity = add_exactly(quantity, new.quantity, 1), contracts = contracts + 1,
    known_stake = add_exactly(known_stake, ifnull(new.stake, '0'), 1), unknown_stakes = unknown_stakes + (new.stake IS NULL);
END;
CREATE TRIGGER contract_removed AFTER DELETE ON contracts BEGIN
  UPDATE statuses SET contracts = contracts - 1 WHERE status = old.status;
  DELETE FROM watched WHERE id = old.id;
  DELETE FROM referred WHERE contract = old.id;
  DELETE FROM due WHERE contract = old.id;
  DELETE FROM waiting WHERE contract = old.id;
  DELETE FROM readings WHERE contract = old.id;
  DELETE FROM held WHERE contract = old.id;
  DELETE FROM held_for WHERE item = old.id;
  DELETE FROM open_items WHERE contract = old.id;
END;
CREATE TRIGGER level_removed AFTER DELETE ON watched BEGIN
  UPDATE per_series SET entries = entries - 1 WHERE (series, status) = (old.series, old.status);
  UPDATE levels SET quantity = add_exactly(quantity, old.quantity, -1), contracts = contracts - 1,
    known_stake = add_exactly(known_stake, ifnull(old.stake, '0'), -1), unknown_stakes = unknown_stakes - (old.stake IS NULL)
    WHERE (series, direction, barrier, rank, level, monitoring)
      = (old.series, old.direction, old.barrier, old.rank, old.level, old.monitoring);
  DELETE FROM levels WHERE contracts = 0
    AND (series, direction, barrier, rank, level) = (old.series, old.direction, old.barrier, old.rank, old.level);
END;
CREATE TRIGGER item_added AFTER INSERT ON open_items BEGIN
  INSERT INTO causes VALUES (new.cause, 1, new.held, new.deadline) ON CONFLICT DO UPDATE
    SET contracts = contracts + 1, held = add_exactly(held, new.held, 1), deadline = min(deadline, new.deadline);
END;
CREATE TRIGGER item_removed AFTER DELETE ON open_items BEGIN
  UPDATE causes SET contracts = contracts - 1, held = add_exactly(held, old.held, -1),
    deadline = (SELECT min(deadline) FROM open_items WHERE cause = old.cause) WHERE cause = old.cause;
  DELETE FROM causes WHERE cause = old.cause AND contracts = 0;
END;
CREATE TRIGGER due_added AFTER INSERT ON due BEGIN
  INSERT INTO per_day VALUES ('due', new.date, 1) ON CONFLICT DO UPDATE SET entries = entries + 1;
END;
CREATE TRIGGER due_removed AFTER DELETE ON due BEGIN
  UPDATE per_day SET entries = entries - 1 WHERE (list, day) = ('due', old.date);
END;
CREATE TRIGGER cash_added AFTER INSERT ON cash BEGIN
  INSERT INTO per_day VALUES ('cash', new.pay_date, 1) ON CONFLICT DO UPDATE SET entries = entries + 1;
END;
CREATE TRIGGER cash_removed AFTER DELETE ON cash BEGIN
  UPDATE per_day SET entries = entries - 1 WHERE (list, day) = ('cash', old.pay_date);
END;
CREATE TRIGGER payment_added AFTER INSERT ON payments BEGIN
  INSERT INTO per_day VALUES ('payments', new.due_date, 1) ON CONFLICT DO UPDATE SET entries = entries + 1;
  INSERT INTO pairs
    VALUES (iif(new.reverses IS NULL, 'confirmed', 'refund'), new.due_date, ifnull(new.payer, ''), ifnull(new.receiver, ''), new.amount)
    ON CONFLICT DO UPDATE SET amount = add_exactly(amount, new.amount, 1);
END;
CREATE TRIGGER unsent_added AFTER INSERT ON unsent BEGIN
  INSERT INTO unsent_totals VALUES (new.state, new.due_date, new.amount, 1)
    ON CONFLICT DO UPDATE SET amount = add_exactly(amount, new.amount, 1), count = count + 1;
END;
CREATE TRIGGER unsent_removed AFTER DELETE ON unsent BEGIN
  UPDATE unsent_totals SET amount = add_exactly(amount, old.amount, -1), count = count - 1
    WHERE (state, due_date) = (old.state, old.due_date);
END;
CREATE TRIGGER held_added AFTER INSERT ON held BEGIN
  INSERT INTO pairs VALUES (new.kind, new.day, new.payer, new.receiver, new.amount)
    ON CONFLICT DO UPDATE SET amount = add_exactly(amount, new.amount, 1);
END;
CREATE TRIGGER held_removed AFTER DELETE ON held BEGIN
  UPDATE pairs SET amount = add_exactly(amount, old.amount, -1)
    WHERE (kind, day, payer, receiver) = (old.kind, old.day, old.payer, old.receiver);
  DELETE FROM pairs WHERE (kind, day, payer, receiver) = (old.kind, old.day, old.payer, old.receiver) AND amount = '0.00';
END;
