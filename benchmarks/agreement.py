"""A disagreement with a peer is told at once, and fails the benchmark when all its rows are printed."""

_disagreements: list[str] = []


def expect(agrees: bool, disagreement: str) -> None:
    if not agrees:
        _disagreements.append(disagreement)
        print(f"DISAGREEMENT: {disagreement}", flush=True)


def require_agreement() -> None:
    if _disagreements:
        raise SystemExit("\n".join(["The answers differ:", *_disagreements]))
