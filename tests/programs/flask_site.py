"""A Flask site that signs in and out with Authlib."""

import sys

from authlib.integrations.flask_client import OAuth
from flask import Flask, redirect, session, url_for

issuer, secret, port = sys.argv[1:]
app = Flask(__name__)
app.secret_key = "only for this test"
postern = OAuth(app).register(
    "postern",
    client_id="authlib",
    client_secret=secret,
    server_metadata_url=f"{issuer}/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile email"},
)


@app.get("/")
def home():
    return {"user": session.get("user")}


@app.get("/login")
def login():
    return postern.authorize_redirect(url_for("callback", _external=True))


@app.get("/callback")
def callback():
    token = postern.authorize_access_token()
    session.update(user=token["userinfo"]["preferred_username"], id_token=token["id_token"])
    return redirect("/")


@app.get("/logout")
def logout():
    return postern.logout_redirect(url_for("logged_out", _external=True), id_token_hint=session["id_token"])


@app.get("/logged-out")
def logged_out():
    postern.validate_logout_response()
    session.clear()
    return redirect("/")


app.run(host="127.0.0.1", port=int(port))
