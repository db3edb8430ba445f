"""Compressed tiles come back whole, wherever they were kept."""

import sqlite3
import tracemalloc

import numpy as np

from safe_ltl_planner.map.tile_cache import TileCache

TILES = 12_000


def tile(seed):
    return np.random.default_rng(seed).random((1, 16, 16), np.float32)


def filled():
    cache = TileCache()
    for cell in range(TILES):
        cache.put(cell, cell.to_bytes(4, "big") * 1000)
    return cache


def test_memory_does_not_grow_by_the_tiles_of_a_large_site():
    tracemalloc.start()
    filled()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < TILES * 4000 / 3


def test_a_tile_that_was_put_away_twice_comes_back_as_it_last_was():
    cache = TileCache()
    for seed in (0, 1):
        cache.pack(TILES, tile(seed))
        for cell in range(3000):
            cache.put(cell, b"")
    assert np.array_equal(cache.unpack(TILES, 16), tile(1))


def test_all_that_changed_is_listed_wherever_it_is_kept():
    changed = dict(filled().changed_since(10))
    assert changed == {cell: cell.to_bytes(4, "big") * 1000 for cell in range(10, TILES)}


def test_a_full_disk_loses_no_tile(monkeypatch):
    connect = sqlite3.connect

    def to_small_disk(*arguments, **named):
        database = connect(*arguments, **named)
        database.execute("PRAGMA max_page_count=1000")
        return database

    monkeypatch.setattr(sqlite3, "connect", to_small_disk)
    assert dict(filled().changed_since(0)) == {cell: cell.to_bytes(4, "big") * 1000 for cell in range(TILES)}
