"""The pages for a day's table, for signing many runs, and for a job by a form."""

import io
import zipfile

from helpers.laboratories import LISTS, furnished, on
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES
from helpers.site import PASSWORD, Browser, hidden, register_people, served


def test_a_days_table_is_imported_signed_and_handed_out(tmp_path):
    rows = (LISTS / "beijing/steelyards.csv").read_bytes().splitlines()
    with on(2026, 12, 14):
        office = furnished(tmp_path, "beijing")
        register_people(office)
        with served(office) as lab:
            browser = Browser(lab.address, "Approver")
            table = {"day": ("day.csv", b"\n".join([rows[0], rows[6], rows[7], rows[19]]))}
            browser.send_form("/import", files=table, sop="JJG17", weighed_by="Operator")
            preview = browser.get("/import/preview")
            assert "Failed: 002421, 000367." in preview.text
            browser.send_form("/import/preview", {"import": "1"}, upload=hidden(preview, "upload"))
            page = browser.get("/review")
            ticked = {f"run {run}": hidden(page, f"run {run}") for run in (1, 2, 3)}
            stale = ticked | {"run 2": "0"}
            assert "has changed" in browser.send_form("/review", stale, password=PASSWORD).text
            assert browser.send_form("/review", ticked, password="wrong").status_code == 422
            assert browser.send_form("/review", ticked, password=PASSWORD).status_code == 303
            files = zipfile.ZipFile(
                io.BytesIO(browser.get("/review/documents.zip?runs=1-3").content)
            )
    assert len(files.namelist()) == 5
    assert "示例大药房一分店/2026-0003.pdf" in files.namelist()


def test_readings_with_a_form_for_their_job(tmp_path):
    office = Office(tmp_path).stock()
    register_people(office)
    job = {"test": "B17-1kg", "reference": "E2-1kg", "method": "oiml-r111", "cycle": "ABBA"}
    job |= {"cycles": "3", "unit": "mg", "instrument.id": "kilogram"}
    job |= {"air.temperature_u": "0.1", "air.pressure_u": "0.5", "air.humidity_u": "2"}
    readings = {"readings": ("r.csv", (EXAMPLES / "kilogram-readings.csv").read_bytes())}
    fields = {f"key {key}": value for key, value in job.items()}
    with served(office) as lab:
        browser = Browser(lab.address, "Operator")
        address, when = "/import/job?procedure=weights", {"date": "2026-06-01", "weighed_by": "Ann"}
        refused = browser.send_form(address, fields | when | {"key cycles": "many"}, readings)
        assert (refused.status_code, 'value="B17-1kg"' in refused.text) == (422, True)
        assert browser.send_form(address, fields | when, readings).status_code == 303
        preview = browser.get("/import/preview")
    assert "B17-1kg" in preview.text
    assert 'name="import"' in preview.text
