"""Uses the database as a psycopg2 program does."""
import io
import sys

import psycopg2

conn = psycopg2.connect(sys.argv[1])
with conn, conn.cursor() as cursor:
    cursor.execute("UPDATE gauges SET level = %s WHERE id = 2", (21,))
    cursor.copy_from(io.StringIO("2\tpython\n"), "notes")
with conn, conn.cursor("named") as cursor:
    cursor.itersize = 1
    cursor.execute("SELECT level FROM gauges JOIN notes ON id = gauge WHERE note = 'python'")
    print(list(cursor))
