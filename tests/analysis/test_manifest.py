"""Generated files replace only generated files that nobody has edited."""

import json

import pytest

from groundstation.files import manifest
from groundstation.files.manifest import MANIFEST_NAME, draft_folder, is_unedited, move_to_backup, publish


def publish_texts(folder, texts, **options):
    with draft_folder() as drafts:
        for name, text in texts.items():
            (drafts / name).write_text(text)
        return publish(drafts, folder, **options)


def texts_in(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file() and path.name != MANIFEST_NAME}


def test_an_unedited_file_is_replaced_without_a_word(tmp_path):
    publish_texts(tmp_path, {"a.txt": "first"})
    published = publish_texts(tmp_path, {"a.txt": "second"})
    assert texts_in(tmp_path) == {"a.txt": "second"}
    assert published.paths == {"a.txt": tmp_path / "a.txt"}
    assert published.notices == ()
    assert is_unedited(tmp_path / "a.txt")


@pytest.mark.parametrize("was_published", [False, True], ids=["foreign", "edited"])
def test_the_users_file_is_kept_and_ours_is_written_beside_it(tmp_path, was_published):
    if was_published:
        publish_texts(tmp_path, {"a.txt": "first"})
    (tmp_path / "a.txt").write_text("mine")
    for text in ("second", "third"):
        published = publish_texts(tmp_path, {"a.txt": text})
        assert texts_in(tmp_path) == {"a.txt": "mine", "a.new.txt": text}
        assert published.paths == {"a.txt": tmp_path / "a.new.txt"}
        [notice] = published.notices
        assert str(tmp_path / "a.txt") in notice and "a.new.txt" in notice and "rename or delete" in notice
    assert not is_unedited(tmp_path / "a.txt")


def test_an_edited_second_version_is_kept_too(tmp_path):
    (tmp_path / "a.txt").write_text("mine")
    publish_texts(tmp_path, {"a.txt": "first"})
    (tmp_path / "a.new.txt").write_text("also mine")
    publish_texts(tmp_path, {"a.txt": "second"})
    assert texts_in(tmp_path) == {"a.txt": "mine", "a.new.txt": "also mine", "a.new-2.txt": "second"}


@pytest.mark.parametrize("cure", ["delete", "accept"])
def test_the_usual_name_is_used_again_once_it_is_free(tmp_path, cure):
    (tmp_path / "a.txt").write_text("mine")
    publish_texts(tmp_path, {"a.txt": "first"})
    if cure == "delete":
        (tmp_path / "a.txt").unlink()
    else:
        (tmp_path / "a.new.txt").replace(tmp_path / "a.txt")
    assert publish_texts(tmp_path, {"a.txt": "second"}).notices == ()
    assert texts_in(tmp_path) == {"a.txt": "second"}


def test_an_obsolete_file_is_deleted_only_if_it_is_ours_and_unedited(tmp_path):
    publish_texts(tmp_path, {"unedited.txt": "first", "edited.txt": "first", "unrelated.txt": "first"})
    (tmp_path / "edited.txt").write_text("mine")
    (tmp_path / "foreign.txt").write_text("mine")
    [notice] = publish_texts(tmp_path, {}, obsolete=["unedited.txt", "edited.txt", "foreign.txt"]).notices
    assert texts_in(tmp_path) == {"edited.txt": "mine", "foreign.txt": "mine", "unrelated.txt": "first"}
    assert "edited.txt belongs to earlier results" in notice


def test_a_link_or_a_folder_under_the_usual_name_is_left_alone(tmp_path):
    out = tmp_path / "out"
    publish_texts(out, {"link.txt": "first"})
    (out / "link.txt").rename(tmp_path / "in_the_paper.txt")
    (out / "link.txt").symlink_to(tmp_path / "in_the_paper.txt")
    (out / "broken.txt").symlink_to(tmp_path / "missing.txt")
    (out / "folder.txt").mkdir()
    published = publish_texts(out, dict.fromkeys(["link.txt", "broken.txt", "folder.txt"], "second"))
    assert {path.name for path in published.paths.values()} == {"link.new.txt", "broken.new.txt", "folder.new.txt"}
    assert (out / "link.txt").is_symlink() and (out / "link.txt").read_text() == "first"


@pytest.mark.parametrize("damage", ["", "[]", '{"files": {"a.txt": [3]}}', '{"files": 3}'])
def test_a_damaged_manifest_vouches_for_nothing(tmp_path, damage):
    publish_texts(tmp_path, {"a.txt": "first"})
    (tmp_path / MANIFEST_NAME).write_text(damage)
    publish_texts(tmp_path, {"a.txt": "second"})
    assert texts_in(tmp_path) == {"a.txt": "first", "a.new.txt": "second"}


def test_a_manifest_cannot_have_another_file_deleted(tmp_path):
    publish_texts(tmp_path, {"a.txt": "first"})
    (tmp_path / "a.txt").rename(tmp_path / "thesis.txt")
    content = json.loads((tmp_path / MANIFEST_NAME).read_text())
    content["files"]["a.txt"][0]["file"] = "thesis.txt"
    (tmp_path / MANIFEST_NAME).write_text(json.dumps(content))
    publish_texts(tmp_path, {"a.txt": "second"})
    assert texts_in(tmp_path) == {"thesis.txt": "first", "a.txt": "second"}


def test_a_failure_halfway_does_not_make_our_files_look_edited(tmp_path, monkeypatch):
    publish_texts(tmp_path, {"a.txt": "first", "b.txt": "first"})

    def fail(folder):
        raise OSError("The disk is full.")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(manifest, "sync_folder", fail)
        publish_texts(tmp_path, {"a.txt": "second", "b.txt": "second"})
    assert texts_in(tmp_path) == {"a.txt": "second", "b.txt": "first"}
    assert publish_texts(tmp_path, {"a.txt": "third", "b.txt": "third"}).notices == ()


def test_a_backup_never_replaces_an_earlier_one(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "a.txt").write_text(text)
        notice = move_to_backup(tmp_path, [tmp_path / "a.txt"])
    assert texts_in(tmp_path / "earlier-files") == {"a.txt": "first"}
    assert texts_in(tmp_path / "earlier-files-2") == {"a.txt": "second"}
    assert str(tmp_path / "earlier-files-2") in notice
