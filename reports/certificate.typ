// Counterpoise's certificate. A laboratory may change a copy, and name it as `template`.
#let data = json("data.json")
#let accent = rgb("#1f4e79")
#let grey = rgb("#5b6470")
#let number = if data.number == "" { "Draft" } else { data.number }
#let kind = data.kind
#let cjk = (TW: "TC", HK: "TC", CN: "SC", KR: "KR").at(data.country, default: "JP")

#set text(10pt, lang: "en", hyphenate: false,
  font: ("Libertinus Serif", "Noto Serif CJK " + cjk, "Noto Sans CJK " + cjk))
#set page(paper: "a4", margin: (x: 20mm, top: 26mm, bottom: 22mm),
  header: context if here().page() > 1 {
    set text(9pt, fill: grey)
    data.laboratory.name; h(1fr); [#kind #number]
  },
  footer: context {
    set text(8.5pt, fill: grey)
    line(length: 100%, stroke: 0.4pt + grey); v(-4pt)
    if data.internal [For the laboratory's own use. This is no certificate.] else [This #if data.is_verification [document] else [certificate] may be reproduced only in full.]
    h(1fr)
    [Page #here().page() of #counter(page).final().first()]
  })
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(10.5pt)

#let tabulate(t, titled: true) = {
  let cells = t.columns.len()
  // A column is as wide as its longest cell or the longest word of its heading, within reason.
  let width(words) = words.clusters().map(c => if c.len() > 2 and c != "−" { 1.9 } else { 1 }).sum(default: 0)
  let widths = range(cells).map(n => 2.5 + calc.min(48, calc.max(
    ..t.rows.map(row => width(row.at(n))), ..t.columns.at(n).split(" ").map(word => 1.1 * width(word)),
    calc.min(width(t.columns.at(n)), 120 / cells - 4))))
  let crowded = widths.sum(default: 0) > 105
  let body = {
    if titled { heading(level: 2, t.title) }
    if t.rows.len() > 0 {
      set text(if crowded { 8pt } else { 9pt })
      table(
        columns: widths.map(w => w * 1fr),
        align: (x, y) => (if t.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
        inset: (x: if crowded { 3pt } else { 5pt }, y: 3.3pt),
        stroke: (_, y) => if y == 0 { (bottom: 0.7pt + accent) },
        fill: (_, y) => if y > 0 and calc.even(y) { rgb("#f1f4f8") },
        table.header(..t.columns.map(name => text(weight: "bold", fill: accent, name))),
        ..t.rows.flatten().zip(t.failed.flatten()).map(((cell, failed)) => if failed { strong(cell) } else { cell }),
        table.hline(stroke: 0.4pt + grey),
      )
    }
    if t.note != "" { block(text(9pt, t.note)) }
  }
  block(breakable: t.rows.len() > 12, above: 12pt, width: 100%, body)
}

#grid(columns: (1fr, auto), align: (left, right + horizon), {
  text(14pt, weight: "bold", fill: accent, data.laboratory.name)
  for line in (data.laboratory.address, data.laboratory.contact) {
    if line != "" { linebreak(); text(9.5pt, fill: grey, line) }
  }
}, if data.logo != none { image(data.logo, height: 17mm, alt: "Logo") })
#line(length: 100%, stroke: 1pt + accent)
#v(2mm)
#text(21pt, fill: accent, kind) #h(1fr) #text(15pt, weight: "bold", number)
#if data.title != "" { block(text(12pt, data.title)) }
#if data.amendment != "" { block(width: 100%, inset: 7pt, stroke: 0.8pt + accent, strong(data.amendment)) }
#v(1mm)
#grid(columns: (36mm, 1fr), row-gutter: 8pt, ..data.facts.map(((label, words)) => (text(fill: grey, label), words)).flatten())

#block(breakable: false, above: 14pt, grid(columns: (1fr, 1fr, 1fr), column-gutter: 8mm,
  ..((if data.is_verification { "Verified by" } else { "Calibrated by" }, data.operator), ("Approved by", data.approver), ("Date of issue", data.issued)).map(
    ((label, name)) => [#text(9pt, fill: grey, label) \ #text(11pt, if name == "" { "—" } else { name })
      #v(-6pt) #line(length: 100%, stroke: 0.4pt + grey)])))

// Before the results, so that they are on page 1 however many results there are.
#if data.reservations.len() > 0 or data.remark != "" {
  block(width: 100%, above: 12pt, inset: 7pt, stroke: 0.8pt + accent, text(9.5pt)[
    #if data.reservations.len() > 0 [*The results are given with these reservations:* #list(..data.reservations)]
    #if data.remark != "" [*The approver's remark:* #data.remark]
  ])
}

= Results
#for (n, t) in data.results.enumerate() { tabulate(t, titled: t.code != "results") }
#show regex("\d [°kg%]"): it => it.text.replace(" ", "\u{a0}")
#for statement in data.statements { par(text(9.5pt, statement)) }

#if data.traceability.rows.len() > 0 or data.traceability.note != "" [
  = Traceability
  #tabulate(data.traceability, titled: false)
]
#if data.laboratory.statement != "" { par(text(9.5pt, data.laboratory.statement)) }

#if data.annex.len() > 0 or data.plots.len() > 0 [
  #context if here().page() == 1 { pagebreak(weak: true) } else { v(8mm) }
  = Annex
]
#for t in data.annex { tabulate(t) }
#for pair in data.plots.chunks(2) {
  // The last row stays with what follows, so that the end does not stand alone on a page.
  block(above: 6mm, sticky: pair.last() == data.plots.last(), grid(columns: (1fr, 1fr), gutter: 4mm,
    ..pair.map(name => image(name, width: 100%, alt: "A plot of the tabulated values"))))
}
#if data.notes.len() > 0 [
  == Notes
  #block(sticky: true, text(9pt, list(..data.notes)))
]
#block(breakable: false, above: 14pt, width: 100%)[
  #set text(8.5pt, fill: grey)
  Computed by #data.software from the worksheet that is attached to this file.
  #if data.hash != "" [\ Run #data.run, journal hash #text(7.5pt, font: "DejaVu Sans Mono", data.hash)]
  #if data.approval_hash != "" [\ After its approval #text(7.5pt, font: "DejaVu Sans Mono", data.approval_hash)]
  #align(center, text(10pt, fill: accent, weight: "bold")[— End of #if data.internal [report] else if data.is_verification [document] else [certificate] —])
]
