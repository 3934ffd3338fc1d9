from omloop.search.common.kernel_cache import SEARCH_FOLDER, dependencies, digest


def test_a_module_depends_on_what_it_imports_in_any_way_and_on_nothing_else(tmp_path):
    sources = {
        "search/moves/swap.py": "from ..costs import f\nfrom . import (\n    paths,\n)\nfrom ...rules import x\n",
        "search/moves/paths.py": "from ..deep.limits import MOST\n",
        "search/deep/limits.py": "MOST = 3\n",
        "search/costs.py": "from .moves import swap\n",
        "search/unrelated.py": "",
        "rules.py": "",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    found = dependencies(tmp_path / "search/moves/swap.py", tmp_path / "search")
    assert {path.stem for path in found} == {"swap", "paths", "limits", "costs"}

    before = digest(found)
    (tmp_path / "search/deep/limits.py").write_text("MOST = 4\n")
    assert digest(found) != before


def test_the_search_imports_itself_only_relatively_which_is_all_that_the_cache_follows():
    sources = list(SEARCH_FOLDER.rglob("*.py"))
    assert len(sources) > 50
    assert [
        path for path in sources if "from omloop" in path.read_text() or "import omloop" in path.read_text()
    ] == []
