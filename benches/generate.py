"""Seeded inputs. Each writer takes a folder, a size, and whether to put a fault near the end."""

import random
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
SizedWriter = Callable[[Path, int, bool], None]

XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
SML = 'xmlns:sml="http://www.w3.org/ns/sml"'
FUNCTIONS = "http://www.w3.org/ns/sml-function"
SCHEMATRON = 'xmlns="http://purl.oclc.org/dsdl/schematron"'
WORDS = [
    "amber",
    "birch",
    "cedar",
    "delta",
    "ember",
    "fjord",
    "grove",
    "heron",
    "inlet",
    "juniper",
    "kestrel",
    "lagoon",
]


def write(path: Path, pieces: Iterable[str]) -> None:
    with open(path, "w", encoding="utf-8") as file:
        file.writelines([pieces] if isinstance(pieces, str) else pieces)


def wrapped(start: T, pieces: Iterable[T], end: T) -> Iterator[T]:
    yield start
    yield from pieces
    yield end


RECORDS_SCHEMA = f"""<xs:schema {XS} xmlns="urn:records" targetNamespace="urn:records" elementFormDefault="qualified">
  <xs:element name="records"><xs:complexType>
    <xs:sequence><xs:element name="record" type="Record" maxOccurs="unbounded"/></xs:sequence>
  </xs:complexType></xs:element>
  <xs:complexType name="Record">
    <xs:sequence>
      <xs:element name="name"><xs:simpleType><xs:restriction base="xs:string"><xs:maxLength value="60"/></xs:restriction></xs:simpleType></xs:element>
      <xs:element name="code"><xs:simpleType><xs:restriction base="xs:token"><xs:pattern value="[A-Z]{{3}}-\\d{{4,6}}"/></xs:restriction></xs:simpleType></xs:element>
      <xs:element name="state"><xs:simpleType><xs:restriction base="xs:token">
        <xs:enumeration value="active"/><xs:enumeration value="retired"/><xs:enumeration value="planned"/>
      </xs:restriction></xs:simpleType></xs:element>
      <xs:element name="price"><xs:simpleType><xs:restriction base="xs:decimal">
        <xs:minInclusive value="0"/><xs:fractionDigits value="2"/>
      </xs:restriction></xs:simpleType></xs:element>
      <xs:element name="since" type="xs:date"/>
      <xs:choice>
        <xs:element name="mail"><xs:simpleType><xs:restriction base="xs:string"><xs:pattern value="[^@]+@[^@]+\\.[a-z]+"/></xs:restriction></xs:simpleType></xs:element>
        <xs:element name="phone" type="xs:unsignedLong"/>
      </xs:choice>
      <xs:element name="tag" type="xs:NMTOKEN" minOccurs="0" maxOccurs="3"/>
    </xs:sequence>
    <xs:attribute name="id" type="xs:positiveInteger" use="required"/>
    <xs:attribute name="shared" type="xs:boolean"/>
  </xs:complexType>
</xs:schema>"""


def record(rng: random.Random, number: int, is_faulty: bool) -> str:
    word = rng.choice(WORDS)
    contact = (
        f"<mail>{word}{number}@example.org</mail>"
        if rng.random() < 0.5
        else f"<phone>{rng.randrange(10**10)}</phone>"
    )
    tags = "".join(f"\n    <tag>{rng.choice(WORDS)}</tag>" for _ in range(rng.randrange(4)))
    return f"""  <record id="{number + 1}" shared="{rng.choice(["true", "false"])}">
    <name>{word} {rng.choice(WORDS)} {number}</name>
    <code>{word[:3].upper()}-{rng.randrange(1000, 999999)}</code>
    <state>{rng.choice(["active", "retired", "planned"])}</state>
    <price>{rng.randrange(100000) / 100:.2f}</price>
    <since>{rng.randrange(1990, 2030)}-{13 if is_faulty else rng.randrange(1, 13):02}-{rng.randrange(1, 29):02}</since>
    {contact}{tags}
  </record>
"""


def write_records(path: Path, rng: random.Random, faults: Iterable[bool]) -> None:
    write(
        path,
        wrapped(
            '<records xmlns="urn:records">\n',
            (record(rng, *it) for it in enumerate(faults)),
            "</records>\n",
        ),
    )


def records(folder: Path, count: int, fault: bool) -> None:
    write(folder / "records.xsd", RECORDS_SCHEMA)
    write_records(
        folder / "records.xml", random.Random(1), (fault and it == count - 2 for it in range(count))
    )


def repeated_records(folder: Path, count: int, _: bool) -> None:
    """Writes one block of records again and again, which is far quicker than making each."""
    write(folder / "records.xsd", RECORDS_SCHEMA)
    rng, size = random.Random(1), min(count, 100_000)
    block = "".join(record(rng, number, False) for number in range(size))
    write(
        folder / "records.xml",
        wrapped('<records xmlns="urn:records">\n', [block] * (count // size), "</records>\n"),
    )


def errors(folder: Path, count: int, _: bool) -> None:
    write(folder / "records.xsd", RECORDS_SCHEMA)
    write_records(folder / "records.xml", random.Random(2), [True] * count)


def small_files(folder: Path, count: int, fault: bool) -> None:
    write(folder / "records.xsd", RECORDS_SCHEMA)
    rng = random.Random(3)
    for number in range(count):
        write_records(folder / f"{number:06}.xml", rng, [False, fault and number == count - 2])


def copies(folder: Path, documents: list[Path], fault: bool) -> None:
    for document in documents:
        text = document.read_bytes()
        if fault and document == documents[-1]:
            end = text.rindex(b"</")
            text = text[:end] + b"<stray/>" + text[end:]
        (folder / document.name).write_bytes(text)


REFERENCE_TYPE = """<xs:complexType name="Ref">
    <xs:sequence><xs:any processContents="lax" minOccurs="0"/></xs:sequence><xs:anyAttribute processContents="lax"/>
  </xs:complexType>"""

MODEL_SCHEMA = f"""<xs:schema {XS} {SML} xmlns:f="{FUNCTIONS}" xmlns="urn:m" xmlns:m="urn:m" targetNamespace="urn:m" elementFormDefault="qualified">
  {REFERENCE_TYPE}
  <xs:complexType name="Chain" sml:acyclic="true"><xs:complexContent><xs:extension base="Ref"/></xs:complexContent></xs:complexType>
  <xs:element name="host" type="Host"/>
  <xs:complexType name="Host">
    <xs:sequence>
      <xs:element name="name" type="xs:token"/><xs:element name="rank" type="xs:int"/><xs:element name="note" type="xs:string"/>
      <xs:element name="after" type="Chain" minOccurs="0" sml:targetRequired="true" sml:targetType="Host"/>
      <xs:element name="peer" type="Ref" sml:targetRequired="true" sml:targetElement="host"/>
    </xs:sequence>
  </xs:complexType>
  <xs:element name="site">
    <xs:annotation><xs:appinfo>
      <sml:key name="names"><sml:selector xpath="f:deref(m:has)"/><sml:field xpath="m:name"/></sml:key>
    </xs:appinfo></xs:annotation>
    <xs:complexType><xs:sequence><xs:element name="has" type="Ref" maxOccurs="unbounded" sml:targetType="Host"/></xs:sequence></xs:complexType>
  </xs:element>
</xs:schema>"""

MODEL_RULES = f"""<schema {SCHEMATRON}><ns prefix="m" uri="urn:m"/><ns prefix="f" uri="{FUNCTIONS}"/>
  <pattern><rule context="m:host[m:after]"><assert test="f:deref(m:after)/m:rank &lt; m:rank">Out of order.</assert></rule></pattern>
</schema>"""


def reference(name: str, uri: str) -> str:
    return f'<{name} sml:ref="true"><sml:uri>{uri}</sml:uri></{name}>'


def model_documents(count: int, fault: bool) -> Iterator[tuple[str, str]]:
    """A chain of hosts, each with a random peer, and a site that lists them all."""
    rng = random.Random(4)
    for number in range(count):
        after = reference("after", f"h{number - 1}.xml") if number else ""
        name = 0 if fault and number == count - 2 else number
        yield (
            f"hosts/h{number}.xml",
            f"""<host xmlns="urn:m" {SML}>
          <name>host-{name}</name>
          <rank>{number}</rank>
          <note>{" ".join(rng.choices(WORDS, k=17))}</note>
          {after}
          {reference("peer", f"h{rng.randrange(count)}.xml")}
        </host>""",
        )
    listed = "".join(f"\n  {reference('has', f'hosts/h{number}.xml')}" for number in range(count))
    yield "site.xml", f'<site xmlns="urn:m" {SML}>{listed}</site>'


def entry(alias: str, text: str) -> str:
    return f"""
    <document>
      <docinfo><aliases><alias>{alias}</alias></aliases></docinfo>
      <data xml:base="{alias}">
        {text}
      </data>
    </document>"""


def package(
    path: Path,
    bindings_text: str,
    definitions: Iterable[tuple[str, str]],
    instances: Iterable[tuple[str, str]],
) -> None:
    start = f"""<model xmlns="http://www.w3.org/ns/sml-if" xml:base="https://example.org/model/" schemaComplete="true">
  <identity><name>urn:example:benchmark</name></identity>{bindings_text}
  <definitions>{"".join(entry(*it) for it in definitions)}</definitions>
  <instances>"""
    write(path, wrapped(start, (entry(*it) for it in instances), "</instances>\n</model>\n"))


def rule_binding(documents: str, rules: str) -> str:
    return f"<ruleBinding><documentAlias>{documents}</documentAlias><ruleAlias>{rules}</ruleAlias></ruleBinding>"


def model(folder: Path, count: int, fault: bool) -> None:
    definitions = [("m.xsd", MODEL_SCHEMA), ("m.sch", MODEL_RULES)]
    package(
        folder / "model.xml",
        f"<ruleBindings>{rule_binding('hosts/', 'm.sch')}</ruleBindings>",
        definitions,
        model_documents(count, fault),
    )


def model_folder(folder: Path, count: int, fault: bool) -> None:
    (folder / "hosts").mkdir()
    for name, text in wrapped(
        ("m.xsd", MODEL_SCHEMA), model_documents(count, fault), ("m.sch", MODEL_RULES)
    ):
        write(folder / name, text)


def unresolved(folder: Path, count: int, _: bool) -> None:
    schema = f'<xs:schema {XS} targetNamespace="urn:m"><xs:element name="to"/></xs:schema>'
    instances = (
        (
            f"hosts/h{it}.xml",
            reference("to", f"h{it}.xlm").replace("<to", f'<to xmlns="urn:m" {SML}', 1),
        )
        for it in range(count)
    )
    package(folder / "model.xml", "", [("m.xsd", schema)], instances)


def pointers(folder: Path, count: int, _: bool) -> None:
    write(
        folder / "s.xsd",
        f'<xs:schema {XS} {SML}><xs:element name="all"/><xs:element name="to" sml:targetRequired="true"/></xs:schema>',
    )
    write(
        folder / "hosts.xml",
        wrapped(
            "<all>",
            (f'<h id="h{it}" xml:id="x{it}"><n>{it}</n></h>\n' for it in range(count)),
            "</all>",
        ),
    )
    forms = [
        "smlxpath1(/all/h[@id='h{0}'])",
        "smlxpath1(h[n='{0}'])",
        "smlxpath1(h[{1}])",
        "smlxpath1(//h[@id='h{0}']/n)",
        "x{0}",
    ]
    links = (
        reference("to", "hosts.xml#" + forms[it % len(forms)].format(it, it + 1)) + "\n"
        for it in range(count)
    )
    write(folder / "links.xml", wrapped(f"<all {SML}>", links, "</all>"))


def bindings(folder: Path, count: int, _: bool) -> None:
    """Every document has a schema and a rule set of its own."""
    definitions, instances, of_rules, of_schemas = [], [], [], []
    for it in range(count):
        definitions.append(
            (
                f"s{it}.xsd",
                f'<xs:schema {XS} targetNamespace="urn:{it}"><xs:element name="a" type="xs:int"/></xs:schema>',
            )
        )
        definitions.append(
            (
                f"r{it}.sch",
                f'<schema {SCHEMATRON}><pattern><rule context="*"><assert test=". = {it}">No.</assert></rule></pattern></schema>',
            )
        )
        instances.append((f"d{it}.xml", f'<a xmlns="urn:{it}">{it}</a>'))
        of_rules.append(rule_binding(f"d{it}.xml", f"r{it}.sch"))
        of_schemas.append(
            f'<schemaBinding><namespaceBinding namespace="urn:{it}" aliases="s{it}.xsd"/><documentAlias>d{it}.xml</documentAlias></schemaBinding>'
        )
    package(
        folder / "model.xml",
        f"<ruleBindings>{''.join(of_rules)}</ruleBindings><schemaBindings>{''.join(of_schemas)}</schemaBindings>",
        definitions,
        instances,
    )


def nested_keys(folder: Path, count: int, _: bool) -> None:
    """Scopes ten deep, with XML Schema's keys and SML's, and references to both at the top."""

    def constraint(prefix: str, kind: str, attributes: str, selector: str) -> str:
        return f'<{prefix}:{kind} {attributes}><{prefix}:selector xpath="{selector}"/><{prefix}:field xpath="@id"/></{prefix}:{kind}>'

    def element(name: str, kind: str, attributes: str, selector: str) -> str:
        sml, xs = (constraint(prefix, kind, attributes, selector) for prefix in ("sml", "xs"))
        return f'<xs:element name="{name}"><xs:annotation><xs:appinfo>{sml}</xs:appinfo></xs:annotation>{xs}</xs:element>'

    keyed = '<xs:complexType><xs:attribute name="id" type="xs:int"/></xs:complexType>'
    write(
        folder / "s.xsd",
        f"""<xs:schema {XS} {SML}>{element("scope", "key", 'name="k"', "item")}{element("top", "keyref", 'name="r" refer="k"', "use")}
      <xs:element name="item">{keyed}</xs:element><xs:element name="use">{keyed}</xs:element></xs:schema>""",
    )
    towers = (
        "".join(f'<scope><item id="{start + it}"/>' for it in range(10))
        + "</scope>" * 10
        + f'<use id="{start + 9}"/>\n'
        for start in range(0, count, 10)
    )
    write(folder / "a.xml", wrapped("<top>", towers, "</top>"))


def hosts(folder: Path, count: int, fault: bool, tests: list[str], binding: str) -> None:
    rng = random.Random(5)

    def host(number: int) -> str:
        backup, port = (
            (count, 0)
            if fault and number == count - 2
            else (rng.randrange(count), rng.randrange(1, 65536))
        )
        return f"""  <h id="h{number}" backup="h{backup}" zone="{rng.choice(WORDS)}">
    <name>{rng.choice(WORDS)}-{number}</name><port>{port}</port><cpu>{rng.randrange(1, 64)}</cpu>
    <disk size="500" used="{rng.randrange(500)}"/><disk size="900" used="{rng.randrange(900)}"/>
  </h>
"""

    write(folder / "hosts.xml", wrapped("<hosts>\n", map(host, range(count)), "</hosts>\n"))
    asserts = "".join(
        f'<assert test="{test}">Host <value-of select="@id"/> is wrong.</assert>' for test in tests
    )
    write(
        folder / "rules.sch",
        f'<schema {SCHEMATRON} queryBinding="{binding}"><pattern><rule context="h">{asserts}</rule></pattern></schema>',
    )


def local_asserts(folder: Path, count: int, fault: bool) -> None:
    tests = [
        "@id",
        "starts-with(@id, 'h')",
        "string-length(name) > 3",
        "port > 0 and port &lt; 65536",
        "count(disk) = 2",
        "sum(disk/@used) &lt;= sum(disk/@size)",
        "not(disk[@used > @size])",
        "contains(name, '-')",
        "normalize-space(@zone) = @zone",
        "cpu = floor(cpu)",
    ]
    hosts(folder, count, fault, tests, "xslt")


def joins(folder: Path, count: int, fault: bool) -> None:
    hosts(
        folder,
        count,
        fault,
        ["//h[@id = current()/@backup]", "not(@id = preceding-sibling::h/@id)"],
        "xslt",
    )


def typed_joins(folder: Path, count: int, fault: bool) -> None:
    tests = [
        "//h[xs:integer(substring(@id, 2)) eq xs:integer(substring(current()/@backup, 2))]",
        "some $other in //h satisfies $other/@id = @backup",
        "let $id := string(@id) return count(../h[@id eq $id]) eq 1",
    ]
    hosts(folder, count, fault, tests, "xslt2")
