"""Who made each run and how long it took, and the workers that a project has set aside."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("projects", sa.Column("set_aside", sa.Text, nullable=False, server_default="{}"))
    op.create_table(
        "timings",
        sa.Column("project", sa.Integer, sa.ForeignKey("projects.key"), primary_key=True),
        sa.Column("last", sa.Integer, primary_key=True),
        sa.Column("runs", sa.Integer, nullable=False),
        sa.Column("worker", sa.Text, nullable=False),
        sa.Column("seconds", sa.Float, nullable=False),
        sa.Column("each", sa.Text),
        sqlite_with_rowid=False,
    )
