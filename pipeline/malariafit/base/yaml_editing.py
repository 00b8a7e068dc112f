"""Adding or changing one entry in a user's YAML file, with every other byte left as it is."""

import itertools

from ruamel.yaml import YAML, YAMLError, nodes, tokens


def with_entry(text: str, section: str, line: str) -> str | None:
    """The text with `line`, a key and its value, at the end of a top-level section. None if its layout forbids."""
    yaml = YAML(typ="safe", pure=True)
    try:
        before, edited = yaml.load(text), _inserted(text, section, line)
        expected = before | {section: (before.get(section) or {}) | yaml.load(line)}
        return edited if yaml.load(edited) == expected else None
    except (YAMLError, TypeError, AttributeError):
        return None


def _inserted(text: str, section: str, line: str) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    text += "" if text.endswith("\n") else newline
    pairs = YAML(typ="safe", pure=True).compose(text).value
    key, value = next(((key, value) for key, value in pairs if key.value == section), (None, None))
    if key is None or value is None:
        return f"{text}{section}:{newline}  {line}{newline}"
    if not (isinstance(value, nodes.MappingNode) and value.value):  # nothing, or {}
        colon = text.index(":", key.end_mark.index) + 1
        end = max(value.end_mark.index, colon) if value.value != "" else colon
        rest = text.index("\n", end) + 1
        return f"{text[:colon]}{text[end:rest]}  {line}{newline}{text[rest:]}"
    # The section's own end lies beyond the comments that head the next one.
    ends = [
        token.end_mark.index
        for token in YAML(typ="safe", pure=True).scan(text)
        if not isinstance(token, tokens.BlockEndToken) and token.start_mark.index < value.end_mark.index
    ]
    if value.flow_style:
        last = max(end for end in ends if end < value.end_mark.index)
        return f"{text[:last]}{'' if text[last - 1] == ',' else ','} {line}{text[last:]}"
    rest = text.index("\n", max(ends) - 1) + 1
    return f"{text[:rest]}{' ' * value.value[0][0].start_mark.column}{line}{newline}{text[rest:]}"


def with_value(text: str, section: str, name: str, value: str) -> str | None:
    """The text with one entry of a top-level section replaced by `value`. None if that would lose a comment."""
    yaml = YAML(typ="safe", pure=True)
    try:
        before = yaml.load(text)
        entries = next(node for key, node in yaml.compose(text).value if key.value == section)
        key, node = next(pair for pair in entries.value if pair[0].value == name)
        own = [
            token
            for token in YAML(typ="safe", pure=True).scan(text)
            if not isinstance(token, tokens.BlockEndToken)
            and key.start_mark.index <= token.start_mark.index < node.end_mark.index
        ]
        between = (text[one.end_mark.index : other.start_mark.index] for one, other in itertools.pairwise(own))
        if any("#" in gap for gap in between):
            return None
        edited = f"{text[: key.end_mark.index]}: {value}{text[max(token.end_mark.index for token in own) :]}"
        expected = before | {section: before[section] | {name: yaml.load(value)}}
        return edited if yaml.load(edited) == expected else None
    except (YAMLError, TypeError, AttributeError, StopIteration):
        return None
