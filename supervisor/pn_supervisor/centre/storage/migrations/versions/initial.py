"""The first schema. There is no way down: going back is restoring a backup."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

WHOLE = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "alarms",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("site", sa.Text(), nullable=True),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
        sa.Column("priority", sa.Text(), nullable=False),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("occurrences", WHOLE, nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("last_raised_at", TIME, nullable=False),
        sa.Column("cleared_at", TIME, nullable=True),
        sa.Column("acknowledged_at", TIME, nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.Column("shelved_until", TIME, nullable=True),
        sa.Column("shelved_by", sa.Text(), nullable=True),
        sa.Column("shelved_reason", sa.Text(), nullable=True),
        sa.Column("current", sa.Boolean(), nullable=False),
        sa.Column("rank", WHOLE, nullable=False),
        sa.Column("folds_until", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_alarms"),
    )
    op.create_index("ix_alarms_code_id", "alarms", ["code", "id"])
    op.create_index("ix_alarms_current_rank_id", "alarms", ["current", "rank", "id"])
    op.create_index("ix_alarms_shelved_until", "alarms", ["shelved_until"])
    op.create_index("ix_alarms_site_id", "alarms", ["site", "id"])
    op.create_index("ix_alarms_subject_folds_until", "alarms", ["subject", "folds_until"])
    op.create_index("ix_alarms_subject_id", "alarms", ["subject", "id"])
    op.create_table(
        "audit",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_audit"),
    )
    op.create_index("ix_audit_action_id", "audit", ["action", "id"])
    op.create_index("ix_audit_by_id", "audit", ["by", "id"])
    op.create_index("ix_audit_subject_id", "audit", ["subject", "id"])
    op.create_table(
        "commands",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("crossing", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("sent_at", TIME, nullable=False),
        sa.Column("expires_at", TIME, nullable=False),
        sa.Column("accepted", sa.Boolean(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_commands"),
        sa.UniqueConstraint("message_id", name="uq_commands_message_id"),
    )
    op.create_index("ix_commands_crossing_id", "commands", ["crossing", "id"])
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", WHOLE, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_counters"),
    )
    op.create_table(
        "crossings",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("description", sa.JSON(), nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_crossings"),
    )
    op.create_table(
        "events",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("journal_id", WHOLE, nullable=False),
        sa.Column("sequence", WHOLE, nullable=False),
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("crossing", sa.Text(), nullable=True),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("received_at", TIME, nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
        sa.UniqueConstraint("journal_id", "sequence", name="uq_events_journal_id_sequence"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_events_crossing_journal_id_sequence", "events", ["crossing", "journal_id", "sequence"]
    )
    op.create_index(
        "ix_events_crossing_type_journal_id_sequence",
        "events",
        ["crossing", "type", "journal_id", "sequence"],
    )
    op.create_index("ix_events_type_id", "events", ["type", "id"])
    op.create_table(
        "incidents",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("open", sa.Boolean(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("causes", sa.JSON(), nullable=False),
        sa.Column("opened_at", TIME, nullable=False),
        sa.Column("opened_by", sa.Text(), nullable=True),
        sa.Column("closed_at", TIME, nullable=True),
        sa.Column("closed_by", sa.Text(), nullable=True),
        sa.Column("staff_on_site", sa.Boolean(), nullable=False),
        sa.Column("attended", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_incidents"),
    )
    op.create_index("ix_incidents_open_id", "incidents", ["open", "id"])
    op.create_table(
        "journals",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("first_heard_at", TIME, nullable=False),
        sa.Column("settled", sa.JSON(), nullable=False),
        sa.Column("lost", WHOLE, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_journals"),
        sa.UniqueConstraint("site", "source", name="uq_journals_site_source"),
    )
    op.create_table(
        "login_attempts",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_login_attempts"),
    )
    op.create_index("ix_login_attempts_address", "login_attempts", ["address"])
    op.create_index("ix_login_attempts_name", "login_attempts", ["name"])
    op.create_index("ix_login_attempts_time", "login_attempts", ["time"])
    op.create_table(
        "possessions",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("plan", sa.JSON(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("until", TIME, nullable=False),
        sa.Column("requested_at", TIME, nullable=False),
        sa.Column("ended_at", TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_possessions"),
    )
    op.create_index("ix_possessions_state", "possessions", ["state"])
    op.create_table(
        "sites",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_sites"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("revoked_at", TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_tokens"),
        sa.UniqueConstraint("secret_hash", name="uq_tokens_secret_hash"),
    )
    op.create_table(
        "users",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_users"),
        sa.UniqueConstraint("name", name="uq_users_name"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("alarm_id", WHOLE, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("due_at", TIME, nullable=False),
        sa.Column("attempts", WHOLE, nullable=False),
        sa.ForeignKeyConstraint(["alarm_id"], ["alarms.id"], name="fk_deliveries_alarm_id"),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
    )
    op.create_index("ix_deliveries_due_at", "deliveries", ["due_at"])
    op.create_table(
        "incident_crossings",
        sa.Column("incident_id", WHOLE, nullable=False),
        sa.Column("crossing", sa.Text(), nullable=False),
        sa.Column("open_crossing", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["incident_id"], ["incidents.id"], name="fk_incident_crossings_incident_id"
        ),
        sa.PrimaryKeyConstraint("incident_id", "crossing", name="pk_incident_crossings"),
        sa.UniqueConstraint("open_crossing", name="uq_incident_crossings_open_crossing"),
    )
    op.create_index(
        "ix_incident_crossings_crossing_incident_id",
        "incident_crossings",
        ["crossing", "incident_id"],
    )
    op.create_table(
        "incident_entries",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("incident_id", WHOLE, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("train", sa.Text(), nullable=True),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("telefonema", WHOLE, nullable=True),
        sa.ForeignKeyConstraint(
            ["incident_id"], ["incidents.id"], name="fk_incident_entries_incident_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_incident_entries"),
    )
    op.create_index("ix_incident_entries_incident_id", "incident_entries", ["incident_id"])
    op.create_table(
        "logins",
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("user_id", WHOLE, nullable=False),
        sa.Column("csrf_token", sa.Text(), nullable=False),
        sa.Column("expires_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="fk_logins_user_id"),
        sa.PrimaryKeyConstraint("secret_hash", name="pk_logins"),
    )
    op.create_index("ix_logins_user_id", "logins", ["user_id"])
    op.create_table(
        "planned_works",
        sa.Column("id", WHOLE, nullable=False),
        sa.Column("crossings", sa.JSON(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("starts_at", TIME, nullable=False),
        sa.Column("ends_at", TIME, nullable=False),
        sa.Column("declared_by", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("incident", WHOLE, nullable=True),
        sa.ForeignKeyConstraint(["incident"], ["incidents.id"], name="fk_planned_works_incident"),
        sa.PrimaryKeyConstraint("id", name="pk_planned_works"),
    )
    op.create_index("ix_planned_works_state", "planned_works", ["state"])
    op.create_table(
        "telefonemas",
        sa.Column("number", WHOLE, autoincrement=False, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("sender", sa.Text(), nullable=False),
        sa.Column("recipient", sa.Text(), nullable=False),
        sa.Column("recorded_by", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("train", sa.Text(), nullable=True),
        sa.Column("crossings", sa.JSON(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("incident", WHOLE, nullable=True),
        sa.Column("possession", WHOLE, nullable=True),
        sa.Column("cancels", WHOLE, nullable=True),
        sa.Column("search_text", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("request_hash", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["cancels"], ["telefonemas.number"], name="fk_telefonemas_cancels"),
        sa.ForeignKeyConstraint(["incident"], ["incidents.id"], name="fk_telefonemas_incident"),
        sa.ForeignKeyConstraint(
            ["possession"], ["possessions.id"], name="fk_telefonemas_possession"
        ),
        sa.PrimaryKeyConstraint("number", name="pk_telefonemas"),
        sa.UniqueConstraint("cancels", name="uq_telefonemas_cancels"),
        sa.UniqueConstraint(
            "recorded_by", "idempotency_key", name="uq_telefonemas_recorded_by_idempotency_key"
        ),
    )
    op.create_index("ix_telefonemas_incident", "telefonemas", ["incident"])
    op.create_index("ix_telefonemas_possession", "telefonemas", ["possession"])
    op.create_index("ix_telefonemas_time", "telefonemas", ["time"])
    op.create_index("ix_telefonemas_train", "telefonemas", ["train"])
