"""Lists what a program that was built against libdmdclient relies on, a fact a line."""

import re

from harness import BUILD, ROOT, run

HEADER = ROOT / "clients/c/dmdclient.h"
LIBRARY = BUILD / "clients/c/libdmdclient.so"


def symbols():
    yield "soname " + re.search(r"soname: \[(.*)\]", run("readelf", "--dynamic", LIBRARY).stdout)[1]
    exported = run("nm", "--dynamic", "--defined-only", LIBRARY).stdout
    yield from (f"symbol {name}" for name in re.findall(r" T (dmd_\S+)", exported))


def fields_in(body):
    """The name and declaration of each, with `int a, *b;` taken apart."""
    for declaration in filter(None, map(str.strip, body.split(";"))):
        if callback := re.search(r"\(\*(\w+)\)", declaration):
            yield callback[1], declaration
            continue
        base, declarators = re.match(r"((?:const |struct |enum )*\w+) (.*)", declaration).groups()
        for declarator in declarators.split(", "):
            yield re.search(r"(\w+)(\[\d+\])?$", declarator)[1], f"{base} {declarator}"


def measurements(header):
    """Pairs of a label and a C expression."""
    for name, body in re.findall(r"(struct dmd_\w+) \{(.*?)\}", header):
        yield f"{name} has size", f"sizeof({name})"
        for field, declaration in fields_in(body):
            yield f"{name}: {declaration} at", f"offsetof({name}, {field})"
    for body in re.findall(r"enum dmd_\w+ \{(.*?)\}", header):
        yield from ((f"{name} =", name) for name in re.findall(r"DMD_\w+", body))


def layout(header, scratch):
    prints = "".join(f'printf("{label} %ld\\n", (long)({value}));' for label, value in measurements(header))
    program = f'#include <stdio.h>\n#include "{HEADER}"\nint main(void) {{ {prints} }}'
    run("cc", "-x", "c", "-", "-o", scratch / "layout", input=program)
    return run(scratch / "layout").stdout.splitlines()


def facts(scratch):
    source = re.sub(r"/\*.*?\*/", "", HEADER.read_text(), flags=re.DOTALL)
    macros = [" ".join(line.split()) for line in re.findall(r"^#define DMD_.*", source, re.MULTILINE)]
    header = " ".join(re.sub(r"^#.*", "", source, flags=re.MULTILINE).split())
    prototypes = re.findall(r"(?<=[;{] )[\w *]+\bdmd_\w+\([^;]*\)", header)
    return [*symbols(), *prototypes, *macros, *layout(header, scratch)]
