"""The Japanese laboratory's trip to five balances, with one that nobody had announced."""

import zlib

from helpers.laboratories import LISTS, on
from helpers.office_commands import Office
from helpers.simulated_lab import until
from helpers.technician import BENCH, at_work
from test_days import laboratory, lacking, printed, replayed, weighs

from counterpoise.office.config import load_config

AIR = ("22.0", "1022", "58", "22.2", "1022", "57")
CUSTOMER, OTHER = "見本製薬株式会社", "他社計器工業"


def perfect(step, job):
    tare = job.sheet.cargo(dict(job.sheet.tests())[step.slot[:2]], "tare").nominal
    return f"{step.nominal - tare:f}"


def at_home(folder):
    folder.mkdir()
    home = Office(folder, {"laboratory": laboratory("ja", "JP", accreditation="JCSS 0000")})
    rows = (LISTS / "japan/customer-balances.csv").read_text(encoding="utf-8-sig").splitlines()
    others = rows[1].replace(CUSTOMER, OTHER).replace("QC-01", "QC-05")
    balances = home.write("balances.csv", "\n".join([*rows[:5], others]))
    for file in ("reference-weights.csv", "comparators.csv", "cmc.csv", balances, "sops.toml"):
        home("register", "import", LISTS / "japan" / file)
    home("register", "add", "customer", CUSTOMER, f"name={CUSTOMER}", "address=東京都見本区1-1")
    order = f"customer={CUSTOMER}", "received=2026-11-30", "items=QC-01, QC-02, QC-03, QC-04"
    home("register", "add", "order", "J-41", *order)
    return home


async def test_five_balances_come_home_and_are_signed(tmp_path):
    pack, back, site = tmp_path / "trip.pack", tmp_path / "trip.return", tmp_path / "laptop"
    with on(2026, 12, 1):
        home = at_home(tmp_path / "home")
        packed = home("site", "pack", "J-41", "--output", pack, "--with", "Ann").stdout
        assert "Standards and sensors: FS." in packed
        assert "away with Ann" in home("register", "list").stdout
        site.mkdir()
        Office(site)("site", "open", pack)
        taken_over = load_config(site / "config.toml").laboratory
        settings = {
            key: getattr(taken_over, key) for key in ("name", "address", "country", "language")
        }
        benches = [BENCH | {"name": "site"}]
        async with at_work(
            site, benches=benches, hands_free=True, laboratory=settings
        ) as technician:
            console, laptop = technician.console, technician.office
            laptop("register", "add", "instrument", "QC-02", "serial=D4410878")
            new = f"customer={CUSTOMER}", "max=10 kg", "d=1 g", "serial=K0093312"
            laptop(
                "register",
                "add",
                "instrument",
                "QC-05",
                *new,
                "temperature_coefficient=10 ppm/K",
                "location=第2工場 包装室",
            )
            for number in range(1, 6):
                await technician.opens(f"QC-0{number}", "JCSS-BALANCE")
                await technician.pilot.press("f2")
                await until(
                    lambda n=number: (
                        console.state and console.state.id == n and console.state.prompt
                    )
                )
                await weighs(
                    technician, perfect if number > 1 else replayed("balance-jcss-3100g.toml"), AIR
                )
                await technician.pilot.press("n")
        report = printed(laptop.report(1, "report.pdf"))
        assert not lacking(report, "速報", "0.17 g") and "JCSS0000" not in report
        laptop("label", 1, "--output", site / "label.pdf")
        assert not lacking(printed(site / "label.pdf"), "速報", "QC-01")
        assert "Nothing is approved" in laptop("approve", 1, "--by", "主任", status=2).stderr
        laptop("site", "return", "--output", back)

        travelled = [zlib.decompress(file.read_bytes().split(b"\n", 2)[2]) for file in (pack, back)]
        travelled += [file.read_bytes() for file in site.iterdir() if file.is_file()]
        for name, is_there in ((CUSTOMER, True), (OTHER, False)):
            forms = name.encode(), name.encode("unicode_escape")
            assert any(form in content for form in forms for content in travelled) == is_there

        assert "Merged." in home("site", "merge", back).stdout
        for run in range(1, 6):
            home.certify(run, "--output", tmp_path / "out", remark=("--remark", "確認済み"))
        first, second, *_, fifth = (
            printed(next(tmp_path.glob(f"out/**/2026-000{n}.pdf"))) for n in range(1, 6)
        )
        assert not lacking(
            first, "校正証明書", "JCSS 0000", "第1工場 秤量室", "2026年12月1日", "J-41"
        )
        assert not lacking(second, "D4410878") + lacking(fifth, "K0093312", "第2工場 包装室")
        assert "away with" not in home("register", "list").stdout
        assert (
            len(
                [
                    e
                    for e in home.json("due", "--before", "2027-12-01")["due"]
                    if e["owner"] == CUSTOMER
                ]
            )
            == 5
        )
        assert len(home.json("trace", "FS")["runs"]) == 5
        assert home.json("verify")["results"] == 5
