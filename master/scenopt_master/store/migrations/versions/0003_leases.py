"""The runs that users have been given to make."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "leases",
        sa.Column("project", sa.Integer, sa.ForeignKey("projects.key"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("scenario", sa.Integer, nullable=False),
        sa.Column("replication", sa.Integer, nullable=False),
        sa.Column("params", sa.LargeBinary, nullable=False),
        sa.Column("conditions", sa.LargeBinary, nullable=False),
        sa.Column("expires_at", sa.Float, nullable=False),
        sa.Column("request_key", sa.Text),
        sa.Column("told", sa.Boolean, nullable=False),
    )
    op.create_index("leases_by_told", "leases", ["project", "told", "number"])
