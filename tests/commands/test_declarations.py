from collections import defaultdict

from survolike.commands.registry import commands


def test_every_command_and_specification_has_help():
    assert [c.name for c in commands() if not c.help or not all(s.help for s in c.specifications)] == []


def test_a_specification_has_one_type_in_every_command():
    """One line of specifications reaches all the commands of its subfield."""
    kinds = defaultdict(set)
    for command in commands():
        for specification in command.specifications:
            kinds[specification.name].add(specification.kind)
    assert {name: found for name, found in kinds.items() if len(found) > 1} == {}
