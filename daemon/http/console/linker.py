"""Links the page's ES modules into one script, so that neither a user nor a build needs Node.js.

A report is one file, and the Content-Security-Policy admits one script by its hash, so the browser cannot fetch the
modules itself. Each module becomes a function that returns its exports, and runs after those that it imports.

This is no JavaScript parser. It knows these forms, as the formatter writes them, and refuses the others:

    import { first, second as other } from "./module.js";    (before all other code)
    export const name = ...                                  (at the start of a line)
    export function name    export async function name    export class name

No export can be assigned to and there are no cycles, so a copy of an export is as good as a live binding.
"""

import re
from collections.abc import Callable

_NAME = r"[A-Za-z_$][\w$]*"
_COMMENT = r"//[^\n]*|/\*(?s:.*?)\*/"
_NEXT_IMPORT = re.compile(rf'(?:\s|{_COMMENT})*+import \{{(?P<names>[^}}]*)\}} from "\./(?P<module>[\w-]+\.js)";')
_IMPORTED_NAME = re.compile(rf"(?P<exported>{_NAME})(?: as (?P<local>{_NAME}))?")
_EXPORT = re.compile(rf"^export (?=(?:const|class|function|async function) (?P<name>{_NAME}))", re.MULTILINE)
_OTHER_MODULE_SYNTAX = re.compile(r"(?:^|;)[ \t]*(?:import|export)\b.*|\bimport(?:\s*\(|\.meta\b).*", re.MULTILINE)
# Either would change where an HTML parser ends the script.
_HTML_MARKUP = re.compile(r"</script|<!--", re.IGNORECASE)


class LinkError(Exception):
    """The modules use syntax that the linker does not support, or their imports do not resolve."""


def link(entry: str, read: Callable[[str], str]) -> str:
    """Return a script that runs the module `entry` and all that it imports. `read` gives a module's source."""
    linker = _Linker(read)
    linker.add(entry, importers=())
    return "\n".join(["(() => {", '"use strict";', "const $modules = {};", *linker.definitions, "})();"])


class _Linker:
    """Collects the modules' definitions depth first, which is the order in which a browser would run them."""

    def __init__(self, read: Callable[[str], str]) -> None:
        self._read = read
        self._exports: dict[str, list[str]] = {}
        self.definitions: list[str] = []

    def add(self, module: str, importers: tuple[str, ...]) -> None:
        """Define a module, unless that has been done. `importers` is the chain of imports that led to it."""
        if module in self._exports:
            return
        chain = (*importers, module)
        if module in importers:
            raise LinkError(f"the imports form a cycle: {' -> '.join(chain)}")
        try:
            source = self._read(module)
        except FileNotFoundError:
            raise LinkError(f"there is no such module: {' -> '.join(chain)}") from None

        bindings = []
        while statement := _NEXT_IMPORT.match(source):
            self.add(statement["module"], chain)
            bindings.append(self._binding(module, statement["module"], statement["names"]))
            source = source[statement.end() :]
        exports = _EXPORT.findall(source)
        body = _EXPORT.sub("", source)
        if unsupported := _OTHER_MODULE_SYNTAX.search(body) or _HTML_MARKUP.search(body):
            raise LinkError(f"{module}: not supported: {unsupported[0].strip()}")

        self._exports[module] = exports
        lines = [
            f'$modules["{module}"] = (() => {{',
            *bindings,
            body,
            f"return {{ {', '.join(exports)} }};",
            "})();",
        ]
        self.definitions.append("\n".join(lines))

    def _binding(self, importer: str, module: str, names: str) -> str:
        """Return the declaration that stands for `import { names } from module`."""
        properties = []
        for text in names.strip().removesuffix(",").split(","):
            name = _IMPORTED_NAME.fullmatch(text.strip())
            if name is None:
                raise LinkError(f"{importer}: not supported: import {{{names}}}")
            exported, local = name.groups()
            if exported not in self._exports[module]:
                raise LinkError(f"{importer}: {module} does not export {exported}")
            properties.append(f"{exported}: {local}" if local else exported)
        return f'const {{ {", ".join(properties)} }} = $modules["{module}"];'
