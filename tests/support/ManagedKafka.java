// Plug-ins that make a real broker keep the rules that managed services publish.

import java.util.*;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.*;
import org.apache.kafka.server.policy.CreateTopicPolicy;

public class ManagedKafka {
  /** Confluent Cloud has a least segment size. MSK Serverless lets nobody set one, as here for topics named "fixed". */
  public static class Policy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
      String size = request.configs().get("segment.bytes");
      if (size != null && (Long.parseLong(size) < 52_428_800 || request.topic().startsWith("fixed")))
        throw new PolicyViolationException("segment.bytes may not be " + size);
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
  }

  /** MSK's token is a signed URL. This checks its form, its region and its key, but not its signature. */
  public static class IamLogin implements AuthenticateCallbackHandler {
    record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
        implements OAuthBearerToken {}

    public void handle(Callback[] callbacks) {
      for (Callback each : callbacks) {
        if (!(each instanceof OAuthBearerValidatorCallback login)) continue;
        String url = new String(Base64.getUrlDecoder().decode(login.tokenValue()));
        if (url.startsWith("https://kafka.sa-east-1.amazonaws.com/?Action=kafka-cluster%3AConnect")
            && url.contains("X-Amz-Credential=KNOWNKEY")
            && url.contains("X-Amz-Signature="))
          login.token(new Token(login.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "iam", 0L));
        else login.error("invalid_token", null, null);
      }
    }

    public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

    public void close() {}
  }
}
