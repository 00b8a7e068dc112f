"""What an xlsx file shows on screen but the workbook library would lose."""

import io
import re
import zipfile

RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
SUPERSCRIPT = re.compile(rb'(<vertAlign val="superscript" ?/>(?:<[^t<>][^<>]*>){1,20}<t(?: [^<>]*)?>)([^<&]*)')
ERROR = re.compile(rb'(<c [^<>]*?)t="e"')
UNSAVED = re.compile(rb'(<c r="\w+"(?: s="\d+")?)><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def as_shown(archive: zipfile.ZipFile) -> bytes | None:
    """A copy in which a raised footnote mark is no digit, and a failed formula is no blank. None if it has neither."""
    changed = {}
    for name in archive.namelist():
        if re.fullmatch(r"xl/(sharedStrings|worksheets/[^/]+)\.xml", name):
            before = archive.read(name)
            after = SUPERSCRIPT.sub(lambda match: match[1] + match[2].decode().translate(RAISED).encode(), before)
            after = ERROR.sub(rb'\1t="str"', after)
            after = UNSAVED.sub(rb'\1 t="str"><v>a formula with no saved value</v></c>', after)
            if after != before:
                changed[name] = after
    if not changed:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return content.getvalue()
