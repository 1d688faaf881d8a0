// The API's documentation. Someone who came from the dashboard can try requests at once.

import { acceptLink, token } from "./base/session.js";

acceptLink();
const page = SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#docs",
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
  onComplete: () => token() && page.preauthorizeApiKey("user-token", token()),
});
