"""Writes each target's first inputs, from the fixtures and the examples of `smlif explain`."""

import hashlib
import html
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LARGEST = 8192
SCHEMA = re.compile(r"<(\w+:)?schema\b[^>]*http://www.w3.org/2001/XMLSchema")


def seed(target: str, *parts: str | bytes, between: str = "\0") -> None:
    data = parts[0] if isinstance(parts[0], bytes) else between.join(map(str, parts)).encode()
    if len(data) <= LARGEST:
        folder = ROOT / "fuzz/corpus" / target
        folder.mkdir(parents=True, exist_ok=True)
        (folder / hashlib.sha1(data).hexdigest()).write_bytes(data)


def examples() -> Iterator[dict[str, str]]:
    """Yields sets of files that belong together, each as texts by name."""
    for entries in (ROOT / "src/explain/entries").glob("*.toml"):
        for entry in tomllib.loads(entries.read_text("utf-8")).values():
            files = {name: it for name, it in entry.get("files", {}).items() if isinstance(it, str)}
            yield files
            fix = entry.get("fix", {})
            if fix.get("file") in files and "replace" in fix:
                fixed = files[fix["file"]].replace(fix["replace"], fix["with"])
                yield files | {fix["file"]: fixed}
    for folder in [ROOT / "fixtures", *(ROOT / "fixtures").glob("**/*/")]:
        paths = [it for it in folder.iterdir() if it.suffix in (".xml", ".xsd", ".sch", ".dtd")]
        files = {it.name: it.read_text("utf-8", "replace") for it in paths}
        yield from ({name: text} for name, text in files.items())
        yield files


def attributes(names: str, text: str) -> list[str]:
    found = re.findall(rf"""\b(?:{names})=(["'])(.*?)\1""", text, re.DOTALL)
    return [html.unescape(value) for _, value in found]


def package(files: dict[str, str]) -> str:
    def section(tag: str, suffixes: str | tuple[str, ...]) -> str:
        documents = "".join(
            f"<document><docinfo><aliases><alias>{name}</alias></aliases></docinfo><data>"
            + re.sub(
                r"<\?xml .*?\?>",
                "",
                re.sub(r"<[\w:]+(?![^>]*xmlns=)(?=[\s/>])", r'\g<0> xmlns=""', text, count=1),
            )
            + "</data></document>"
            for name, text in files.items()
            if name.endswith(suffixes)
        )
        return documents and f"<{tag}>{documents}</{tag}>"

    rules = [name for name in files if name.endswith(".sch")]
    bindings = "".join(
        f"<ruleBinding><ruleAlias>{name}</ruleAlias></ruleBinding>" for name in rules
    )
    return (
        '<model xmlns="http://www.w3.org/ns/sml-if" xml:base="http://example.org/">'
        "<identity><name>urn:m</name></identity>"
        + (bindings and f"<ruleBindings>{bindings}</ruleBindings>")
        + section("definitions", (".xsd", ".sch"))
        + section("instances", ".xml")
        + "</model>"
    )


for files in examples():
    texts = [text for text in files.values() if "/sml-if" not in text]
    schemas = [text for text in texts if SCHEMA.search(text)]
    if schemas:
        seed("schema", *schemas, *(text for text in texts if text not in schemas))
    if len(files) > 1 and len(texts) == len(files):
        seed("model", package(files))
    for text in files.values():
        if text not in texts:
            seed("model", text)
            inner = re.findall(r"<data>(.*?)</data>", text, re.DOTALL)
            if any(map(SCHEMA.search, inner)):
                seed("schema", *inner)
        if "xml:catalog" in text:
            keys = attributes(r"name|systemId|publicId|\w+StartString|\w+Suffix", text)
            seed("catalog", text, *keys)
        if len(text) < 400 or "<!" in text:
            entities = [it for name, it in files.items() if name.endswith((".dtd", ".ent"))]
            seed("xml", text, *entities[:1], between="%%%")
        if "<!DOCTYPE" in text:
            seed("xml", text.encode("utf-16"))
        for expression in attributes("test|context|select|match|use|xpath|path", text):
            seed("xpath", expression)
            seed("xpath31", expression)
        for path in attributes("xpath", text) + re.findall(r"uri>([^<]+)</", text):
            seed("pointer", html.unescape(path))
        for tag in re.findall(r":pattern value=[^>]*", text):
            for pattern in attributes("value", tag):
                seed("pattern", pattern, "AB-12", "é")
                seed("regex", pattern, "", "AB-12", "é")

# The expressions in the unit tests of XPath 3.1.
for expression in re.findall(
    r'\(\s*"((?:[^"\\]|\\.)+)",', (ROOT / "src/xpath/tests/sequences.rs").read_text("utf-8")
):
    seed("xpath31", re.sub(r"\\(.)", r"\1", expression))

# The manual's examples, about the files that the target's folder has.
NAMES = {"xml": "a.xml", "xsd": "s.xsd", "sch": "r.sch"}
manual = (ROOT / "docs/manifest.md").read_text("utf-8")
manifests = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
manifests += [it.read_text("utf-8") for it in (ROOT / "fixtures").glob("**/smlif.toml")]
for text in manifests + [files["smlif.toml"] for files in examples() if "smlif.toml" in files]:
    text = re.sub(r"(?m)^confined.*|\s#.*", "", text)
    text = re.sub(r'"[\w/.-]+\.(xml|xsd|sch)"', lambda it: f'"{NAMES[it[1]]}"', text)
    for part in [text, *text.split("\n\n")]:
        seed("manifest", part)
