import { useState } from 'preact/hooks';
import { usePanel } from '../../shell/panel-context.ts';
import { ActionDialog } from '../../ui/action-dialog.tsx';
import { InputField } from '../../ui/input-field.tsx';
import { countOf } from '../../ui/wording.ts';
import { ACCOUNT_ACTIONS, type AccountAction } from './account-actions.ts';

interface Props {
  action: AccountAction;
  usernames: string[];
  onDone?(): void;
}

function AccountActionDialog({ action, usernames, onDone }: Props) {
  const { api } = usePanel();
  const [days, setDays] = useState('30');
  const { verb, question = verb, done, effect, isDestructive } = ACCOUNT_ACTIONS[action];
  const whom = (count: number) =>
    usernames.length === 1 && count === 1 ? usernames[0] : countOf(count, 'account');

  async function perform(): Promise<string> {
    const { changed, unreachable_nodes: silent } = await api.changeUsers(
      action === 'renew' ? { action, usernames, days: Number(days) } : { action, usernames },
    );
    onDone?.();
    if (silent) throw new Error('A node did not answer, so connections there may still be open.');
    return changed === 0 ? 'Nothing needed changing' : `${done} ${whom(changed)}`;
  }

  return (
    <ActionDialog
      title={`${question} ${whom(usernames.length)}?`}
      verb={verb}
      isDestructive={isDestructive}
      fields={['days']}
      action={perform}
    >
      {(failure: unknown) => (
        <>
          <p>{effect}</p>
          {action === 'renew' && (
            <InputField
              label="Days"
              name="days"
              inputMode="numeric"
              value={days}
              failure={failure}
              onChange={setDays}
            />
          )}
        </>
      )}
    </ActionDialog>
  );
}

/** Does one thing to one account or to many, after asking. */
export function AccountActionButton(props: Props) {
  const { openDialog } = usePanel();
  const { verb, isDestructive } = ACCOUNT_ACTIONS[props.action];
  return (
    <button
      type="button"
      class={isDestructive ? 'risky' : undefined}
      onClick={() => openDialog(<AccountActionDialog {...props} />)}
    >
      {verb}
    </button>
  );
}
