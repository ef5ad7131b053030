from pathlib import Path

from chromd.daemon.cli.file_names import picture_paths, short_names


def test_folders_are_added_only_to_tell_files_apart():
    assert list(short_names([Path("/x/a.D"), Path("/y/b.D")]).values()) == ["a.D", "b.D"]
    assert list(short_names([Path("/w/x/a"), Path("/w/y/a")]).values()) == ["x/a", "y/a"]


def test_no_two_files_share_a_picture():
    names = short_names([Path("/a-b/c"), Path("/a/b-c"), Path("/z/c")])
    pictures = picture_paths(Path("out/p.png"), names).values()
    assert list(map(str, pictures)) == ["out/p-a-b-c.png", "out/p-a-b-c-2.png", "out/p-z-c.png"]
