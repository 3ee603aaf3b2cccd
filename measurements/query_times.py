"""Time two kinds of SQLite query, and print the times as CSV.

The method is described in query_times.md.
"""

import random
import sqlite3
import time

ORDERS = 200_000
CUSTOMERS = 100
QUERIES = 4000
WARM_UP = 200
REPORT_SHARE = 0.25

# A customer's total, read through an index, and a sales ranking over a span of orders.
HISTORY = "SELECT count(*), sum(price) FROM orders WHERE customer = ?"
REPORT = """SELECT product, sum(price) AS sales FROM orders WHERE id BETWEEN ? AND ?
            GROUP BY product ORDER BY sales DESC LIMIT 10"""


def shop(rng: random.Random) -> sqlite3.Connection:
    """Build a table of orders in memory, in which some customers buy more than others."""
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE orders (id INTEGER PRIMARY KEY, customer, product, price)")
    appetites = [rng.gammavariate(4, 1) for _ in range(CUSTOMERS)]
    buyers = rng.choices(range(CUSTOMERS), appetites, k=ORDERS)
    database.executemany(
        "INSERT INTO orders VALUES (?, ?, ?, ?)",
        ((i, buyer, rng.randrange(500), rng.uniform(1, 100)) for i, buyer in enumerate(buyers)),
    )
    database.execute("CREATE INDEX by_customer ON orders (customer)")
    return database


def main() -> None:
    """Run the queries one after another, and print how long each took."""
    rng = random.Random(1)
    database = shop(rng)
    print("seconds,kind")
    for i in range(-WARM_UP, QUERIES):
        arguments: tuple[int, ...]
        if rng.random() < REPORT_SHARE:
            span = rng.randrange(12_000, 20_000)
            first = rng.randrange(ORDERS - span)
            kind, query, arguments = "report", REPORT, (first, first + span)
        else:
            kind, query, arguments = "history", HISTORY, (rng.randrange(CUSTOMERS),)
        start = time.perf_counter()
        database.execute(query, arguments).fetchall()
        seconds = time.perf_counter() - start
        if i >= 0:
            print(f"{seconds:.6f},{kind}")


if __name__ == "__main__":
    main()
