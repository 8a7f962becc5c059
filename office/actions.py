"""The list of the office's functions that a client may call. None takes a file's name."""

from collections.abc import Callable
from typing import Any

from counterpoise.office.administration import backups, health, restoring, staff
from counterpoise.office.audit import verifying
from counterpoise.office.certificates import (
    adopting,
    approving,
    changing_details,
    issuing,
    recomputing,
    reporting,
    review_page,
    together,
)
from counterpoise.office.lists import listings
from counterpoise.office.register import due_dates, registering, sops, work_list
from counterpoise.office.runs import batch_import, importing, queries

_OFFERED: list[Callable[..., Any]] = [
    adopting.adopt,
    approving.approve,
    approving.hand_over,
    approving.send_back,
    approving.what_it_lacks,
    verifying.verify_store,
    backups.backup_page,
    backups.begin_backup,
    restoring.note_numbers,
    review_page.review_page,
    together.approve_together,
    together.countersign,
    together.documents_of,
    together.issue_together,
    together.review_together,
    batch_import.import_batch,
    sops.list_sops,
    due_dates.what_is_due,
    queries.affected,
    queries.control_chart,
    queries.export_run,
    queries.objections_to,
    queries.resolved_sheet,
    queries.search_runs,
    queries.story_of,
    queries.trace,
    health.check_records,
    health.settings_in_use,
    importing.import_readings,
    issuing.issue,
    issuing.withdraw,
    listings.find_certificates,
    listings.find_entries,
    listings.find_runs,
    listings.today,
    recomputing.recompute,
    registering.change_standing,
    registering.enter_item,
    registering.import_register,
    registering.list_register,
    registering.look_up,
    reporting.labels,
    reporting.report_run,
    reporting.report_sheet,
    reporting.reprint,
    changing_details.change_details,
    staff.add_person,
    staff.change_person,
    staff.check_password_setter,
    staff.has_people,
    staff.list_people,
    staff.log_in,
    staff.retire_person,
    staff.set_password,
    staff.story_of_people,
    work_list.choices,
    work_list.find_items,
    work_list.work_at_hand,
]
ACTIONS = {action.__name__: action for action in _OFFERED}
