import difflib

from flow_tools.catalogue import description_of
from reference import contents
from reference.files import PAGES, generated_files


def test_the_reference_and_the_public_api_are_as_checked_in():
    files = generated_files()
    changes = [
        line
        for path, text in files.items()
        for line in difflib.unified_diff(
            path.read_text("utf-8").splitlines() if path.exists() else [],
            text.splitlines(),
            path.name,
            n=0,
            lineterm="",
        )
    ]
    assert not changes, "\n".join(["If this is meant, run `make reference`:", *changes[:60]])
    assert set(PAGES.iterdir()) <= set(files)


def test_every_component_says_what_it_does_and_what_its_parameters_and_ports_are():
    descriptions = [description_of(name) for name in contents.components()]
    silent = [description.name for description in descriptions if not description.text]
    silent += [
        f"{description.name}.{row.name}"
        for description in descriptions
        for rows in description.sections.values()
        for row in rows
        if not row.note
    ]
    assert not silent


def test_every_message_on_a_port_can_be_imported_by_a_public_name():
    public = list(contents.exports().values())
    hidden = [kind for kind in contents.messages() if not any(kind is other for other in public)]
    assert not [f"{kind.__module__}.{kind.__name__}" for kind in hidden]


def test_no_two_messages_share_a_name():
    names = [kind.__name__ for kind in contents.messages()]
    assert not {name for name in names if names.count(name) > 1}
