"""Ask a Signoff hub, wait, claim the approval, run, and report how it went."""

import json
import os
import sys
import time
import urllib.error
import urllib.request
import uuid

API = os.environ.get("SIGNOFF_URL", "http://127.0.0.1:9090") + "/api/tool-approvals"
HEADERS = {"Authorization": "Bearer " + os.environ["SIGNOFF_TOKEN"], "Content-Type": "application/json"}


class NotRun(Exception):
    pass


def hub(path, body=None):
    """Every call here is safe to repeat, so a short outage is waited out."""
    data = None if body is None else json.dumps(body).encode()
    for _ in range(30):
        try:
            with urllib.request.urlopen(urllib.request.Request(API + path, data, HEADERS), timeout=40) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            if error.code < 500:
                raise NotRun(json.load(error)["error"]) from None
        except OSError:
            pass
        time.sleep(1)
    raise NotRun("the hub cannot be reached")


def gated(tool, args, run, call_id):
    request = hub("", {"requestId": call_id, "toolName": tool, "args": args, "editable": True})
    while request["status"] == "pending":
        request = hub(f"/{request['id']}?wait=30s")
    if request["status"] != "approved":
        raise NotRun(f"{request['status']}: {request.get('reason', 'no reason given')}")

    claim = hub(f"/{request['id']}/claim", {"claimId": str(uuid.uuid4())})
    if not claim["granted"]:
        raise NotRun(f"the approval is {claim['why']}")

    outcome = {"ok": False, "error": "interrupted"}
    try:
        result = run(request.get("approvedContext", request["context"]))
        outcome = {"ok": True}
        return result
    except Exception as error:
        outcome["error"] = str(error)[:1000]
        raise
    finally:
        try:
            hub(f"/{request['id']}/outcome", outcome)
        except NotRun as error:  # the tool did run, so this must not reach the caller
            print("the outcome was not recorded:", error, file=sys.stderr)


if __name__ == "__main__":
    call_id = sys.argv[1] if len(sys.argv) > 1 else str(uuid.uuid4())
    try:
        gated("deploy", {"version": "1.4.2"}, lambda args: print("shipped", args["version"]), call_id)
    except NotRun as why:
        sys.exit(f"not run: {why}")
