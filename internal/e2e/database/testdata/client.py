"""Writes through the first address, and checks through the second."""
import io
import select
import sys

import psycopg2
import psycopg2.errors
import psycopg2.extras

here, there = (psycopg2.connect(url) for url in sys.argv[1:])
there.autocommit = True
cursor, other = here.cursor(), there.cursor()


def expect(query, rows):
    other.execute(query)
    found = other.fetchall()
    assert found == rows, (query, found)


with here:
    cursor.execute("CREATE TABLE visits (id serial PRIMARY KEY, who text UNIQUE, seen jsonb, photo bytea)")
    cursor.execute("INSERT INTO visits (who, seen, photo) VALUES (%s, %s, %s)", ("Þóra's", psycopg2.extras.Json({"level": 2}), b"\0\xff"))
expect("SELECT who, seen, encode(photo, 'hex') FROM visits", [("Þóra's", {"level": 2}, "00ff")])

with here:
    psycopg2.extras.execute_batch(cursor, "INSERT INTO visits (who) VALUES (%s)", [(f"warden {n}",) for n in range(150)])
    cursor.copy_expert("COPY visits (who) FROM STDIN", io.StringIO("pilot\nkeeper\n"))
try:
    with here:
        cursor.execute("DELETE FROM visits WHERE who = 'keeper'")
        cursor.execute("INSERT INTO visits (who) VALUES ('pilot')")
    raise AssertionError("a duplicate was taken")
except psycopg2.errors.UniqueViolation as error:
    assert error.diag.constraint_name == "visits_who_key"
expect("SELECT count(*) FROM visits", [(153,)])

here.set_session(isolation_level="SERIALIZABLE", readonly=True)
with here, here.cursor("named") as named:
    named.itersize = 40
    named.execute("SELECT * FROM visits")
    assert len(list(named)) == 153

here.set_session(isolation_level="DEFAULT", readonly="DEFAULT", autocommit=True)
cursor.execute("LISTEN visits")
cursor.execute("DELETE FROM visits WHERE who = 'pilot'; NOTIFY visits, 'left'")
while not here.notifies:
    assert select.select([here], [], [], 30)[0], "no notification came"
    here.poll()
assert [note.payload for note in here.notifies] == ["left"]
expect("SELECT count(*) FROM visits", [(152,)])
print("done")
