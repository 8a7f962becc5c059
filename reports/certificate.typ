// Counterpoise's certificate. A laboratory may change a copy, and name it as `template`.
#let data = json("data.json")
#let accent = rgb("#1f4e79")
#let grey = rgb("#5b6470")
#let words = data.words
#let one-line(text) = text.replace("\n", " / ")
#let number = if data.number == "" { one-line(words.draft) } else { data.printed_number }

#set text(10pt, lang: data.lang, region: data.region, hyphenate: false, font: data.fonts)
#set page(paper: "a4", margin: (x: 20mm, top: 26mm, bottom: 22mm),
  header: context if here().page() > 1 {
    set text(9pt, fill: grey)
    grid(columns: (1fr, auto), column-gutter: 5mm, data.laboratory.name, [#one-line(data.kind) #number])
  },
  footer: context {
    set text(8.5pt, fill: grey)
    line(length: 100%, stroke: 0.4pt + grey); v(-4pt)
    grid(columns: (1fr, auto), align: (left, right), words.copying,
      words.page.replace("<page>", str(here().page())).replace("<pages>", str(counter(page).final().first())))
  })
// A long id may break anywhere, so that it never lies over the next column.
#let broken(body) = {
  show regex("[!-~]{22,}"): it => it.text.clusters().map(box).join()
  body
}
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(10.5pt)

#let tabulate(t, titled: true) = {
  let cells = t.columns.len()
  // A column is as wide as its longest cell or the longest word of its heading, within reason.
  let width(cell) = calc.max(..cell.split("\n").map(line => line.clusters().map(c => if c.codepoints().first().to-unicode() > 0x2e7f { 1.9 } else { 1 }).sum(default: 0)))
  let widths = range(cells).map(n => 2.5 + calc.min(48, calc.max(
    ..t.rows.map(row => width(row.at(n))), ..t.columns.at(n).split(" ").map(word => calc.min(1.1 * width(word), 14)),
    calc.min(width(t.columns.at(n)), 120 / cells - 4))))
  let crowded = widths.sum(default: 0) > 105
  let body = {
    if titled { heading(level: 2, one-line(t.title)) }
    if t.rows.len() > 0 {
      set text(if crowded { 8pt } else { 9pt })
      // Units of different widths get one width, so that the points stay in line.
      let unit-of(cell) = cell.split(" ").slice(1).join(default: "")
      let units = range(cells).map(n => if t.numeric.at(n) { t.rows.map(row => unit-of(row.at(n))).dedup() } else { () })
      let figure(n, cell) = if units.at(n).len() < 2 or unit-of(cell) == "" { cell } else { context {
        let widest = calc.max(..units.at(n).map(unit => measure(unit).width))
        [#cell#box(width: widest - measure(unit-of(cell)).width)]
      } }
      broken(table(
        columns: widths.map(w => w * 1fr),
        align: (x, y) => (if t.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
        inset: (x: if crowded { 3pt } else { 5pt }, y: 3.3pt),
        stroke: (_, y) => if y == 0 { (bottom: 0.7pt + accent) },
        fill: (_, y) => if y > 0 and calc.even(y) { rgb("#f1f4f8") },
        table.header(..t.columns.map(name => text(weight: "bold", fill: accent, name))),
        ..t.rows.flatten().zip(t.failed.flatten()).enumerate().map(
          ((n, (cell, failed))) => if failed { strong(cell) } else { figure(calc.rem(n, cells), cell) }),
        table.hline(stroke: 0.4pt + grey),
      ))
    }
    if t.note != "" { block(text(9pt, t.note)) }
  }
  block(breakable: t.rows.len() > 12, above: 12pt, width: 100%, body)
}

#grid(columns: (auto, 1fr, auto), align: (center + horizon, left + horizon, right + horizon),
  if data.mark != none or data.accreditation != "" { pad(right: 5mm, stack(spacing: 3pt,
    if data.mark != none { image(data.mark, height: 14mm, alt: "Accreditation mark") }, text(8pt, data.accreditation))) }, {
  text(14pt, weight: "bold", fill: accent, data.laboratory.name)
  for line in (data.laboratory.address, data.laboratory.contact) {
    if line != "" { linebreak(); text(9.5pt, fill: grey, line) }
  }
}, if data.logo != none { image(data.logo, height: 17mm, alt: "Logo") })
#line(length: 100%, stroke: 1pt + accent)
#v(if data.laboratory.cover { 12mm } else { 2mm })
#grid(columns: (1fr, auto), align: bottom, text(21pt, fill: accent, data.kind), text(15pt, weight: "bold", number))
#if data.title != "" { block(text(12pt, data.title)) }
#if data.amendment != "" { block(width: 100%, inset: 7pt, stroke: 0.8pt + accent, strong(data.amendment)) }
#v(1mm)
#{
  set par(leading: 0.5em)
  set text(if "\n" in data.kind { 8.5pt } else { 10pt })
  broken(grid(columns: (36mm, 1fr), column-gutter: 2mm, row-gutter: 0.8em, ..data.facts.enumerate().map(
    ((n, (label, fact))) => (text(fill: grey, label), if n == data.verdict { strong(fact) } else { fact })).flatten()))
}

#let signers = ((words.operator, data.operator), (words.checker, data.checker), (words.approver, data.approver), (words.issued, data.issued))
#let signers = signers.filter(((label, name)) => label != words.checker or name != "")
#block(breakable: false, above: 14pt, grid(columns: (1fr,) * (signers.len() - 1) + (1.4fr, auto), column-gutter: 5mm, align: bottom,
  ..signers.map(((label, name)) => [#text(9pt, fill: grey, one-line(label)) \ #text(11pt, if name == "" { "—" } else { name })
      #v(-6pt) #line(length: 100%, stroke: 0.4pt + grey)]),
  if data.seal != none { image(data.seal, height: 18mm, alt: "Seal") }))

// Before the results, so that they are on page 1 however many results there are.
#if data.reservations.len() > 0 or data.own_remark != "" {
  block(width: 100%, above: 12pt, inset: 7pt, stroke: 0.8pt + accent, text(if "\n" in data.kind { 8pt } else { 9.5pt })[
    #if data.reservations.len() > 0 [#strong(one-line(words.reservations)) #list(..data.reservations.enumerate().map(((n, doubt)) => {
      doubt
      if data.answers.at(n, default: "") != "" [\ #strong(one-line(words.answer)) #data.answers.at(n)]
    }))]
    #if data.own_remark != "" [#strong(one-line(words.remark)) #data.own_remark]
  ])
}
#if data.laboratory.cover { pagebreak() }

= #one-line(words.results)
#for (n, t) in data.results.enumerate() { tabulate(t, titled: t.code != "results") }
#show regex("\d [°kg%]"): it => it.text.replace(" ", "\u{a0}")
#for statement in data.short_statements { par(text(9.5pt, statement)) }

#if data.traceability.rows.len() > 0 or data.traceability.note != "" [
  = #one-line(words.traceability)
  #tabulate(data.traceability, titled: false)
]
#for statement in (data.laboratory.statement, ..data.laboratory.statements) {
  if statement != "" { par(text(9.5pt, statement)) }
}

#if data.annex.len() > 0 or data.plots.len() > 0 [
  #context if here().page() == 1 { pagebreak(weak: true) } else { v(8mm) }
  = #one-line(words.annex)
]
#for t in data.annex { tabulate(t) }
#for pair in data.plots.chunks(2) {
  // The last row stays with what follows, so that the end does not stand alone on a page.
  block(above: 6mm, sticky: pair.last() == data.plots.last(), grid(columns: (1fr, 1fr), gutter: 4mm,
    ..pair.map(name => image(name, width: 100%, alt: "A plot of the tabulated values"))))
}
#if data.notes.len() > 0 [
  == #one-line(words.notes)
  #block(sticky: true, text(9pt, list(..data.notes)))
]
#block(breakable: false, above: 14pt, width: 100%)[
  #set text(8.5pt, fill: grey)
  #words.computed
  #if data.hash != "" [\ #one-line(words.hash) #text(7.5pt, font: "DejaVu Sans Mono", data.hash)]
  #if data.approval_hash != "" [\ #one-line(words.approval_hash) #text(7.5pt, font: "DejaVu Sans Mono", data.approval_hash)]
  #align(center, text(10pt, fill: accent, weight: "bold", words.end))
]
