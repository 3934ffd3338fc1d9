"""The linker of the page's modules. `test_browser.py` runs what it writes."""

import re
from pathlib import Path

import pytest

from omloop.daemon.http.console import pages
from omloop.daemon.http.console.linker import LinkError, link

LIBRARY = "export const one = 1;\nexport async function two() {}\nexport class Three {}\nconst hidden = 4;\n"


@pytest.fixture
def link_main(tmp_path):
    """A function that links the module `main.js` with this source, and others by name."""

    def link_sources(main, **others):
        for name, source in {"main": main, "library": LIBRARY, **others}.items():
            (tmp_path / f"{name}.js").write_text(source)
        return link("main.js", lambda name: (tmp_path / name).read_text())

    return link_sources


def linked_modules(script):
    return re.findall(r'^\$modules\["(.*)"\] =', script, re.MULTILINE)


def test_each_module_is_defined_once_and_after_those_that_it_imports(link_main):
    script = link_main(
        '// About it.\n\nimport { four } from "./other.js";\n'
        'import {\n  one as first,\n  two,\n} from "./library.js";',
        other='import { Three } from "./library.js";\nexport function four() {}',
        unused="",
    )
    assert linked_modules(script) == ["library.js", "other.js", "main.js"]
    assert 'const { one: first, two } = $modules["library.js"];' in script
    assert "return { one, two, Three };" in script


def test_an_import_in_a_comment_is_none(link_main):
    script = link_main('// import { one } from "./library.js";\nconst important = "export";')
    assert linked_modules(script) == ["main.js"]


@pytest.mark.parametrize(
    "source",
    [
        'import library from "./library.js";',
        'import * as library from "./library.js";',
        'import "./library.js";',
        'import { one } from "library";',
        'import { one } from "../library.js";',
        'import { one /* or two */ } from "./library.js";',
        'const early = 1;\nimport { one } from "./library.js";',
        'const later = import("./library.js");',
        "const here = import.meta.url;",
        "export default 1;",
        "export let counter = 0;",
        "export const { a, b } = globalThis;",
        "const a = 1; export { a };",
        'export * from "./library.js";',
        'const end = "</SCRIPT>";',
        'const comment = "<!--";',
    ],
)
def test_other_syntax_is_refused(link_main, source):
    with pytest.raises(LinkError, match=r"main\.js: not supported"):
        link_main(source)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('import { hidden } from "./library.js";', "main.js: library.js does not export hidden"),
        ('import { one } from "./missing.js";', "there is no such module: main.js -> missing.js"),
        ('import { b } from "./other.js";', "the imports form a cycle: main.js -> other.js -> main.js"),
    ],
)
def test_imports_that_do_not_resolve_are_refused(link_main, source, message):
    with pytest.raises(LinkError, match=re.escape(message)):
        link_main(source, other='import { a } from "./main.js";\nexport const b = 1;')


def test_the_console_holds_every_module_of_its_folder():
    modules = [path.name for path in Path(pages.__file__).with_name("page").glob("*.js")]
    assert sorted(linked_modules(pages.console_page().decode())) == sorted(modules)
