from contextlib import closing

import pytest

from chromd.daemon.store import buffer, gaps, tracks
from chromd.daemon.store.database import open_for_writing
from chromd.drivers import Channel
from support.scripted import ramp

SOURCE = tracks.Source("adc", {}, 10, (Channel(name="fid"),))
BLOCK_BYTES = 10 * 16 + buffer.ROW_OVERHEAD_BYTES


@pytest.mark.parametrize(
    ("keep_s", "keep_bytes", "kept", "track_ids"),
    [
        (100, 1e9, [0, 1, 2, 3], [1, 2]),
        (2.5, 1e9, [2, 3], [2]),
        (100, 3 * BLOCK_BYTES, [1, 2, 3], [1, 2]),
        (0, 1e9, [], [2]),
    ],
)
def test_the_oldest_blocks_go_at_either_limit(tmp_path, keep_s, keep_bytes, kept, track_ids):
    with closing(open_for_writing(tmp_path)) as db, db.atomic():
        ids = [tracks.add(db, "gc1", None, SOURCE) for _ in range(2)]
        for second in range(4):
            buffer.append(db, ids[second // 2], ramp(second * 10, second * 10 + 10), second)
            gaps.add(db, ids[second // 2], gaps.Span(second + 0.2, second + 0.4, "noise"))
        buffer.prune(db, 4, keep_s, keep_bytes)
        assert [row["received_unix_s"] for row in db["buffer_blocks"].rows] == kept
        assert [int(row["start_s"]) for row in db["gaps"].rows] == kept
        assert [row["id"] for row in db["tracks"].rows] == track_ids
